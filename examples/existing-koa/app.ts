import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import KoaRouter from '@koa/router';
import { Router } from 'bothways/koa';
import Koa from 'koa';
import { koaBody } from 'koa-body';
import { z } from 'zod';

export const router = new Router({ secret: process.env.SECRET ?? 'only for this example, never for production' });

// 1. The app's routes stay where they are. `with` gives them names, bindings, signed links and validation.
const known = new Map([['ann', { name: 'ann', hours: 120 }]]);
const findPilot = (name: string) => known.get(name);
const pilots = new KoaRouter({ prefix: '/pilots' });

const show = router.with({ name: 'pilot', bind: { pilot: findPilot } });
pilots.get('/:pilot', show, (ctx) => {
  ctx.body = { name: show.of(ctx).params.pilot.name, lastFlight: ctx.routing.uri('flight', { id: 7 }) };
});

// The body that koa-body has parsed is reused.
const logHours = router.with({ bind: { pilot: findPilot }, validate: z.object({ hours: z.number().positive() }) });
pilots.post('/:pilot/hours', logHours, (ctx) => {
  const { params, data } = logHours.of(ctx);
  params.pilot.hours += data.hours;
  ctx.body = { hours: params.pilot.hours, logbook: ctx.routing.signedUri('logbook', { pilot: params.pilot.name }) };
});

// A name from @koa/router works too.
pilots.get('logbook', '/:pilot/logbook', router.with({ signed: true }), (ctx) => {
  ctx.body = { owner: ctx.params.pilot };
});

const app = new Koa();
app.use(koaBody());
app.use(router.middleware());
app.use(pilots.routes());

// 2. `adopt` gives those routes links, speeds up @koa/router, and answers a wrong method with 405.
// To see them all: npx bothways list --app examples/existing-koa/app.ts
router.adopt(app, { index: true, allowedMethods: true });

// 3. New routes can be bothways routes, with links in both directions.
router.get('/flights/{id:int}', { name: 'flight' }, (request) => ({
  id: request.params.id,
  pilot: request.uri('pilot', { pilot: 'ann' }),
}));
router.post('/flights', { validate: z.object({ to: z.string().length(4) }) }, (request) => request.data);

const server = app.listen(Number(process.env.PORT || 3000), '127.0.0.1');
await once(server, 'listening');
console.log(`Try http://127.0.0.1:${(server.address() as AddressInfo).port}/flights/7`);
