import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { parseArgs } from 'node:util';
import { Router as ExpressRouter } from 'bothways/express';
import { Router as KoaRouter } from 'bothways/koa';
import compression from 'compression';
import express from 'express';
import Koa from 'koa';
import compress from 'koa-compress';
import { removeAllFiles } from './models.js';
import { router } from './router.js';

const { values: flags } = parseArgs({ options: { express: { type: 'boolean' } } });

// Pages are compressed. The live updates pass either middleware at once, with no set-up.
const app = flags.express
  ? express().use(compression()).use(new ExpressRouter().mount('/', router).middleware())
  : new Koa().use(compress()).use(new KoaRouter().mount('/', router).middleware()).callback();

const server = createServer(app).listen(Number(process.env.PORT || 3000), '127.0.0.1');
await once(server, 'listening');

let stopping: Promise<void> | undefined;
// Under npm, one Ctrl+C can arrive twice.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => (stopping ??= stop()));

const { port } = server.address() as AddressInfo;
console.log(`Flight Club is running on ${flags.express ? 'Express' : 'Koa'} at http://127.0.0.1:${port}`);

/** Lets running requests and deferred tasks finish. Nothing is left open after that, so the process ends by itself. */
async function stop(): Promise<void> {
  setTimeout(() => server.closeAllConnections(), 2000).unref();
  await once(server.close(), 'close');
  await router.drain();
  await removeAllFiles();
}
