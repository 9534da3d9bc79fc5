import KoaRouter from '@koa/router';
import { Router as ExpressRouter } from 'bothways/express';
import { Router as BothwaysKoaRouter } from 'bothways/koa';
import express from 'express';
import Koa from 'koa';
import { z } from 'zod';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function isType<Expected>(): <Actual>(
  value: Actual,
  ...same: Same<Actual, Expected> extends true ? [] : [never]
) => void;

class Post {
  title = '';
  static resolve(id: string): Promise<Post | undefined> {
    return Promise.resolve(id === '' ? undefined : new Post());
  }
}
const Edit = z.object({ title: z.string(), stars: z.number().optional() });

const forExpress = new ExpressRouter();
const app = express();
const edit = forExpress.with({
  bind: { post: Post, tab: ['text', 'photos'], size: (text) => text.length },
  validate: Edit,
});
app.put('/posts/:post/:tab/:size', edit, (req, res) => {
  const { params, data } = edit.of(req);
  isType<Post>()(params.post);
  isType<'text' | 'photos'>()(params.tab);
  isType<number>()(params.size);
  isType<unknown>()(params.other);
  isType<string>()(data.title);
  // Express still infers its own parameters from the path.
  isType<string>()(req.params.post);
  // @ts-expect-error The path has no such parameter.
  res.json(req.params.other);
  // @ts-expect-error The schema has no such field.
  res.json(data.other);
});
app.get('/named', forExpress.with({ name: 'named' }), (req, res) => res.json(req.routing.params));
app.use(forExpress.with({}));
forExpress.adopt(app, { index: true, allowedMethods: true }).adopt(express.Router());
// @ts-expect-error An option that affects matching.
forExpress.with({ host: 'example.com' });
// @ts-expect-error The host's parameters are text.
forExpress.with({ bind: { id: (id: number) => id } });
// @ts-expect-error Another host.
forExpress.adopt(new Koa());

const forKoa = new BothwaysKoaRouter();
const routes = new KoaRouter();
const create = forKoa.with({ bind: { post: Post }, validate: Edit });
routes.post('/posts/:post', create, (ctx) => {
  isType<Post>()(create.of(ctx).params.post);
  isType<number | undefined>()(create.of(ctx).data.stars);
  isType<unknown>()(forKoa.with({ name: 'plain' }).of(ctx).data);
  ctx.body = ctx.params.post;
});
forKoa.adopt(routes).adopt(new Koa().use(create), { index: true });
// @ts-expect-error Another host.
forKoa.adopt(app);
