import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { fromExpress, Router } from 'bothways/express';
import express from 'express';
import { z } from 'zod';

export const router = new Router({ secret: process.env.SECRET ?? 'only for this example, never for production' });

const app = express();
app.use(express.json());
app.use(router.middleware());

// 1. The app's routes stay where they are. `with` gives them names, bindings, signed links and validation.
const known = new Map([['ann', { name: 'ann', hours: 120 }]]);
const findPilot = (name: string) => known.get(name);
const pilots = express.Router();

const show = router.with({ name: 'pilot', bind: { pilot: findPilot } });
pilots.get('/:pilot', show, (req, res) => {
  res.json({ name: show.of(req).params.pilot.name, lastFlight: req.routing.uri('flight', { id: 7 }) });
});

// The body that express.json() has parsed is reused.
const logHours = router.with({ bind: { pilot: findPilot }, validate: z.object({ hours: z.number().positive() }) });
pilots.post('/:pilot/hours', logHours, (req, res) => {
  const { params, data } = logHours.of(req);
  params.pilot.hours += data.hours;
  res.json({ hours: params.pilot.hours, logbook: req.routing.signedUri('logbook', { pilot: params.pilot.name }) });
});

pilots.get('/:pilot/logbook', router.with({ name: 'logbook', signed: true }), (req, res) => {
  res.send({ owner: req.params.pilot });
});
app.use('/pilots', pilots);

// 2. `adopt` gives those routes links, speeds up Express's routing, and answers a wrong method with 405.
// To see them all: npx bothways list --app examples/existing-express/app.ts
router.adopt(app, { index: true, allowedMethods: true });

// 3. New routes can be bothways routes. Express middleware works on them, too.
const noStore = fromExpress((_req, res, next) => {
  res.set('Cache-Control', 'no-store');
  next();
});
router.get('/flights/{id:int}', { name: 'flight' }, noStore, (request) => ({ id: request.params.id }));
router.post('/flights', { validate: z.object({ to: z.string().length(4) }) }, (request) => ({ to: request.data.to }));

// The 405 must come ahead of the app's catch-all.
app.use(router.fallback());
app.use((_req, res) => res.status(404).send('No such page'));

const server = app.listen(Number(process.env.PORT || 3000), '127.0.0.1');
await once(server, 'listening');
console.log(`Try http://127.0.0.1:${(server.address() as AddressInfo).port}${router.uri('pilot', { pilot: 'ann' })}`);
