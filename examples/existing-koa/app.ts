import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import KoaRouter from '@koa/router';
import { Router } from 'bothways/koa';
import Koa from 'koa';
import { koaBody } from 'koa-body';
import { z } from 'zod';

// What the app had.
const old = new KoaRouter();
old.get('pilot', '/pilots/:name', (ctx) => {
  // `attach` gives these routes `ctx.routing`.
  ctx.body = { name: ctx.params.name, lastFlight: ctx.routing.uri('flight', { id: 7 }) };
});

// What is new. `adopt` lets it link to the old routes, which @koa/router goes on serving.
export const router = new Router().adopt(old);
router.get('/flights/{id:int}', { name: 'flight' }, (request) => ({
  id: request.params.id,
  pilot: request.uri('pilot', { name: 'ann' }),
}));

// The body that koa-body has parsed is reused.
router.post('/flights', { validate: z.object({ to: z.string().length(4) }) }, (request) => request.data);

const app = new Koa();
app.use(koaBody());
app.use(router.middleware());
app.use(router.attach());
app.use(old.routes());

const server = app.listen(Number(process.env.PORT || 3000), '127.0.0.1');
await once(server, 'listening');
console.log(`Try http://127.0.0.1:${(server.address() as AddressInfo).port}/flights/7`);
