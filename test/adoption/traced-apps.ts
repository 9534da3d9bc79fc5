// Adopts an app of each host under OpenTelemetry's instrumentations, which wrap every layer, and prints what it finds.
// It runs in a process of its own, because the instrumentations patch modules for good.
import { createRequire } from 'node:module';
import { Router as ExpressRouter } from 'bothways/express';
import { Router as KoaRouter } from 'bothways/koa';

const require = createRequire(import.meta.url);
const { ExpressInstrumentation } = require('@opentelemetry/instrumentation-express');
const { KoaInstrumentation } = require('@opentelemetry/instrumentation-koa');
const instrumentations = [new KoaInstrumentation(), new ExpressInstrumentation()];
const [express, Koa, HostRouter, mount] = ['express', 'koa', '@koa/router', 'koa-mount'].map((name) => require(name));
const supertest = require('supertest');

const options = { index: true, allowedMethods: true };
const steps = { name: 'user', bind: { id: Number } };
const results = {};

async function record(host: string, router, listener, layer) {
  const { body } = await supertest(listener).get(router.uri('user', { id: 7 }));
  results[host] = { body, isTraced: layer.name !== 'bothwaysWith' && layer.name !== 'router' };
}

const forExpress = new ExpressRouter();
const users = express.Router().get('/:id', forExpress.with(steps), ({ routing }, res) => {
  res.json([routing.uri('user', routing.params), routing.params.id]);
});
const shop = express().use('/users', users);
const expressApp = express().use('/shop', shop);
await record('express', forExpress.adopt(expressApp, options), expressApp, shop.router.stack[0].handle);

const forKoa = new KoaRouter();
const routes = new HostRouter().get('/users/:id', forKoa.with(steps), (ctx) => {
  ctx.body = [ctx.routing.uri('user', ctx.routing.params), ctx.routing.params.id];
});
const koaApp = new Koa().use(mount('/shop', new Koa().use(routes.routes())));
await record('koa', forKoa.adopt(koaApp, options), koaApp.callback(), routes.stack[0].stack[0]);

for (const instrumentation of instrumentations) instrumentation.disable();
console.log(JSON.stringify(results));
