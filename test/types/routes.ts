// Checked by the compiler only: `npm run typecheck` fails if a type is wrong, or if an expected error does not occur.
import { type HttpRequest, type Middleware, type ParamsOf, Router } from 'bothways';
import { fromExpress } from 'bothways/express';
import { fromKoa, Router as KoaRouter } from 'bothways/koa';
import { z } from 'zod';

type Both<A, B> = [A, B] extends [B, A] ? true : false;
type Same<A, B> = 0 extends 1 & A ? false : Both<[A, keyof A], [B, keyof B]>;
declare function same<Expected>(): <Actual>(
  actual: Actual,
  ...proof: Same<Actual, Expected> extends true ? [] : [never]
) => string;
declare function paramsOf<const Pattern extends string>(pattern: Pattern): ParamsOf<Pattern>;

declare module 'bothways' {
  interface ParamTypes {
    day: Date;
  }
}

same<{ id: string }>()(paramsOf('/a/{id}'));
same<{ from: string; to: string }>()(paramsOf('/a/:from-:to/x'));
same<{ id: string }>()(paramsOf('/{id}:cancel'));
same<{ make?: string; id?: number }>()(paramsOf('/a/{?make}/{?id:int}'));
same<{ year: string; rest: string }>()(paramsOf('/a/{year:\\d{4}}/{rest:(a|b)*}'));
same<{ n: number; b: boolean; u: string; on: Date }>()(paramsOf('/{n:number}/{b:bool}/{u:uuid}/{on:day}'));
same<{ id: number; slug: string }>()(paramsOf('/{id:int}-{slug}'));
same<{ a: string; b: string }>()(paramsOf('/{*a}/x/*b'));
same<{ '*': string }>()(paramsOf('/a/*'));
same<{ '*': string[] }>()(paramsOf('/a/*/b/*'));
same<{ action?: string; id: string }>()(paramsOf('/demo(/{action}.html)/{id}'));
same<{ id: string }>()(paramsOf('/Users\\({id}\\)'));

class Aircraft {
  id = 1;
  static resolve(_value: string): Promise<Aircraft | null> {
    return Promise.resolve(null);
  }
}
enum Kind {
  Jet = 'jet',
  Prop = 'prop',
}

const router = new Router();
const guard: Middleware = (_request, next) => next();

const show = router.get('/flights/{id:int}/{?leg}', (request) => same<{ id: number; leg?: string }>()(request.params));
router.get(
  '/a/{id:int}',
  guard,
  (_request, next) => next(),
  (request) => same<number>()(request.params.id),
);
router.on(['GET', 'POST'], '/b/{id:int}', { name: 'b' }, (request) => same<number>()(request.params.id));
router.get(/^\/(\d+)$/, (request) => same<string | undefined>()(request.params[0]));
// @ts-expect-error A name that is not in the pattern.
router.get('/c/{id}', (request) => request.params.other);
// @ts-expect-error An unknown option.
router.get('/d', { nmae: 'd' }, () => '');
router.get('/e/{id:int}', { name: 'e' }, guard, (request) => same<number>()(request.params.id));
// @ts-expect-error A bare number is no duration.
router.get('/f', { cache: 60 }, () => '');

const bound = router.get(
  '/{aircraft}/{kind}/{side}/{n}/{?leg:int}',
  {
    bind: { aircraft: Aircraft, kind: Kind, side: ['left', 'right'], n: z.coerce.number(), leg: (id) => ({ leg: id }) },
  },
  ({ params }) =>
    same<{ aircraft: Aircraft; kind: Kind; side: 'left' | 'right'; n: number; leg?: { leg: number } }>()(params),
);

router.post(
  '/g/{?page:int}',
  {
    host: '{tenant}.example.com',
    defaults: { page: 1 },
    validate: z.object({ age: z.number() }),
    middleware: [(_request, next) => next()],
  },
  (request) => same<{ tenant: string; page: number }>()(request.params) + same<{ age: number }>()(request.data),
);

router.group({ prefix: '/{locale}/{aircraft}', bind: { aircraft: Aircraft } }, (outer) => {
  outer.group({ prefix: '/{leg:int}' }, (inner) => {
    const nested = inner.get('/{seat}', (request) =>
      same<{ locale: string; aircraft: Aircraft; leg: number; seat: string }>()(request.params),
    );
    inner.get('/link', (request) => request.uri(nested, { seat: 'a' }));
    // @ts-expect-error Outside a request, the values of the prefixes are needed too.
    router.uri(nested, { seat: 'a' });
  });
});

new Router<{ locale: string }>({ prefix: '/{locale}' }).get('/', (request) => same<string>()(request.params.locale));
router.mount('/m', new KoaRouter<{ locale: string }>());

router.uri(show, { id: 1, surplus: 'a' }, { fragment: 'top' });
router.uri(bound, { aircraft: new Aircraft(), kind: Kind.Jet, side: 'left', n: 1 });
router.uri(router.get('/plain', () => ''));
router.uri('any name', { any: 'value' });
router.uri([Aircraft, 'show']);
// @ts-expect-error A missing value.
router.uri(show);
// @ts-expect-error A missing value.
router.uri(show, { leg: 'a' });
// @ts-expect-error A value of the wrong type.
router.uri(show, { id: 'one' });

router.map('/map/{id:int}', { get: (request) => same<number>()(request.params.id) });
router.map('/class', Aircraft);

const annotated = (request: HttpRequest<{ id: number }>) => request.params.id;
router.get('/h/{id:int}', annotated);
router.get('/i/{id:int}', (request: HttpRequest) => request.path);
// @ts-expect-error The handler wants a number.
router.get('/j/{id}', annotated);

router.get(
  '/k/{id}',
  fromKoa((ctx, next) => (ctx.routing.path ? next() : undefined)),
  fromKoa((ctx) => (ctx.body = '')),
);
router.get(
  '/l/{id}',
  { middleware: [fromExpress((_req, _res, next) => next())] },
  fromExpress((req, res) => void res.send(req.routing.path)),
);
