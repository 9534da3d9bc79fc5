// Serves one table on each host, plain and indexed, under OpenTelemetry's instrumentations, and prints the spans as
// JSON. It runs in a process of its own, because the instrumentations patch modules for good.
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { Router as ExpressRouter } from 'bothways/express';
import { Router as KoaRouter } from 'bothways/koa';

const require = createRequire(import.meta.url);
const { ExpressInstrumentation } = require('@opentelemetry/instrumentation-express');
const { HttpInstrumentation } = require('@opentelemetry/instrumentation-http');
const { KoaInstrumentation } = require('@opentelemetry/instrumentation-koa');
const { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } = require('@opentelemetry/sdk-trace-node');

const exporter = new InMemorySpanExporter();
new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
const [expressTracing] = [new ExpressInstrumentation(), new KoaInstrumentation(), new HttpInstrumentation()];
const { createServer } = require('node:http');

const PATHS = ['/shop/items29/7', '/shop/passed', '/shop/failed', '/shop/missing'];

/** The Koa instrumentation traces a function only where it first meets it, so each layer gets new ones. */
function addRoutes(routes, answer) {
  const pass =
    () =>
    (...args) =>
      args.at(-1)();
  routes.use(pass());
  for (let n = 0; n < 30; n++) routes.get(`/items${n}/:id`, pass(), answer());
  routes.get('/passed', pass()).get('/passed', answer());
  return routes.get('/failed', () => {
    throw new Error('Failed');
  });
}

function expressApp(express, isIndexed: boolean) {
  const routes = addRoutes(express.Router(), () => (_req, res) => res.end());
  const app = express().set('env', 'test').use('/shop', routes);
  if (isIndexed) new ExpressRouter().adopt(app, { index: true });
  return { routes, listener: app };
}

function koaApp(isIndexed: boolean) {
  const [Koa, HostRouter] = [require('koa'), require('@koa/router')];
  const routes = addRoutes(new HostRouter({ prefix: '/shop' }), () => (ctx) => (ctx.body = ''));
  const app = Object.assign(new Koa(), { silent: true }).use(routes.routes());
  if (isIndexed) new KoaRouter().adopt(app, { index: true });
  return { routes, listener: app.callback() };
}

/** Returns the spans of the requests, and how often the host tried a layer for them. */
async function trace({ routes, listener }) {
  const layerPrototype = Object.getPrototypeOf(routes.stack[0]);
  const { match } = layerPrototype;
  let tried = 0;
  layerPrototype.match = function (path) {
    tried++;
    return match.call(this, path);
  };
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  for (const path of PATHS) await (await fetch(`http://127.0.0.1:${server.address().port}${path}`)).text();
  server.closeAllConnections();
  await once(server.close(), 'close');
  layerPrototype.match = match;

  const finished = exporter.getFinishedSpans();
  exporter.reset();
  const spans = finished.map(({ name, status, attributes, parentSpanContext }) => ({
    name,
    status,
    parent: finished.find((other) => other.spanContext().spanId === parentSpanContext?.spanId)?.name,
    attributes: Object.entries(attributes).filter(([key]) => /^(?:express|koa)\.|^http\.route/.test(key)),
  }));
  return { spans, tried };
}

// An instrumentation finds a package by its folder name, so it misses one that is installed under an alias.
const express4 = expressTracing.getModuleDefinitions()[0].patch(require('express4'));
const hosts = {
  'Express 4': (isIndexed) => expressApp(express4, isIndexed),
  'Express 5': (isIndexed) => expressApp(require('express'), isIndexed),
  Koa: koaApp,
};
const results = {};
for (const [host, build] of Object.entries(hosts))
  results[host] = { plain: await trace(build(false)), indexed: await trace(build(true)) };
console.log(JSON.stringify(results));
