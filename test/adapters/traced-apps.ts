// Serves the same routes on every host with OpenTelemetry's instrumentations, and prints the server spans as JSON. It
// runs in a process of its own, because the instrumentations patch modules for good.
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { Router as ExpressRouter } from 'bothways/express';
import { Router as KoaRouter } from 'bothways/koa';
import { Router as NodeRouter } from 'bothways/node';

const require = createRequire(import.meta.url);
const { SpanKind } = require('@opentelemetry/api');
const { ExpressInstrumentation } = require('@opentelemetry/instrumentation-express');
const { HttpInstrumentation } = require('@opentelemetry/instrumentation-http');
const { KoaInstrumentation } = require('@opentelemetry/instrumentation-koa');
const { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } = require('@opentelemetry/sdk-trace-node');

const exporter = new InMemorySpanExporter();
new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
const [koaTracing, expressTracing] = [
  new KoaInstrumentation(),
  new ExpressInstrumentation(),
  new HttpInstrumentation(),
];
const { createServer } = require('node:http');

/** An instrumentation finds a package by its folder name, so it misses one that is installed under an alias. */
const patched = (instrumentation, alias) => instrumentation.getModuleDefinitions()[0].patch(require(alias));

function routed(Router) {
  const router = new Router();
  router.get('/', () => 'home');
  router.get('/users/{id:int}', async () => 'user');
  router.get('/boom', () => Promise.reject(new Error('boom')));
  return router.middleware();
}

function koaApp(Koa) {
  const app = Object.assign(new Koa(), { silent: true });
  return app
    .use(require('koa-mount')('/shop', routed(KoaRouter)))
    .use(routed(KoaRouter))
    .callback();
}

function expressApp(express) {
  const tenants = express.Router().use('/api', routed(ExpressRouter));
  const app = express().set('env', 'test');
  return app.use('/shop', routed(ExpressRouter)).use('/tenants/:tenant', tenants).use(routed(ExpressRouter));
}

const listeners = {
  'Koa 2': koaApp(patched(koaTracing, 'koa2')),
  'Koa 3': koaApp(require('koa')),
  'Express 4': expressApp(patched(expressTracing, 'express4')),
  'Express 5': expressApp(require('express')),
  'node:http': routed(NodeRouter),
};

const spans = {};
for (const [host, listener] of Object.entries(listeners)) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  for (const path of process.argv.slice(2))
    await (await fetch(`http://127.0.0.1:${server.address().port}${path}`)).text();
  server.closeAllConnections();
  await once(server.close(), 'close');
  const finished = exporter.getFinishedSpans();
  spans[host] = {
    layers: finished.filter(({ kind }) => kind === SpanKind.INTERNAL).length,
    server: finished
      .filter(({ kind }) => kind === SpanKind.SERVER)
      .map(({ name, attributes }) => [name, attributes['http.route'] ?? null]),
  };
  exporter.reset();
}
console.log(JSON.stringify(spans));
