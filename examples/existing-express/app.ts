import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { fromExpress, Router } from 'bothways/express';
import express from 'express';
import { z } from 'zod';

export const router = new Router();

// Express middleware works on a route, too.
const noStore = fromExpress((_req, res, next) => {
  res.set('Cache-Control', 'no-store');
  next();
});
const flight = router.get('/flights/{id:int}', noStore, (request) => ({ id: request.params.id }));

// The body that express.json() has parsed is reused.
router.post('/flights', { validate: z.object({ to: z.string().length(4) }) }, (request) => ({ to: request.data.to }));

const app = express();
app.use(express.json());
app.use(router.middleware());

// What the app had. `attach` gives these routes `req.routing`.
app.use(router.attach());
app.get('/pilots/:name', (req, res) => {
  res.json({ name: req.params.name, lastFlight: req.routing.uri(flight, { id: 7 }) });
});

// Ahead of a catch-all, `fallback` lets the router answer a wrong method with 405.
app.use(router.fallback());
app.use((_req, res) => res.status(404).send('No such page'));

const server = app.listen(Number(process.env.PORT || 3000), '127.0.0.1');
await once(server, 'listening');
console.log(`Try http://127.0.0.1:${(server.address() as AddressInfo).port}/pilots/ann`);
