import { once } from 'node:events';
import { createServer, type RequestListener, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { format } from 'node:util';
import type { Router as CoreRouter, RouterOptions } from 'bothways';
import { Router as ExpressRouter } from 'bothways/express';
import { Router as KoaRouter } from 'bothways/koa';
import { Router as NodeRouter } from 'bothways/node';
import express5 from 'express';
import express4 from 'express4';
import Koa3 from 'koa';
import Koa2 from 'koa2';
import supertest from 'supertest';

export interface Host {
  name: string;
  kind: 'koa' | 'express' | 'node';
  Router: new (options?: RouterOptions) => CoreRouter & { middleware(); attach?(); fallback?() };
  /** The Koa class, or the express function. */
  framework?;
}

export const koaHosts: Host[] = [
  { name: 'Koa 2', kind: 'koa', Router: KoaRouter, framework: Koa2 },
  { name: 'Koa 3', kind: 'koa', Router: KoaRouter, framework: Koa3 },
];
export const expressHosts: Host[] = [
  { name: 'Express 4', kind: 'express', Router: ExpressRouter, framework: express4 },
  { name: 'Express 5', kind: 'express', Router: ExpressRouter, framework: express5 },
];
export const frameworkHosts = [...koaHosts, ...expressHosts];
export const hosts: Host[] = [...frameworkHosts, { name: 'node:http', kind: 'node', Router: NodeRouter }];

/** Declares the same tests once for each host. */
export function onEveryHost(title: string, tests: (host: Host) => void, among = hosts): void {
  describe(title, () => {
    for (const host of among) describe(`on ${host.name}`, () => tests(host));
  });
}

export interface ServeOptions {
  /** Add the app's own middleware and routes, before and after ours. Not for node:http. */
  before?: (app) => void;
  after?: (app) => void;
  /** Whether the app trusts X-Forwarded headers. */
  proxy?: boolean;
}

const cleanups: (() => unknown)[] = [];

/** Runs after the current test, the latest first. */
export function afterTest(cleanup: () => unknown): void {
  cleanups.push(cleanup);
}

export const mochaHooks = {
  async afterEach() {
    for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
  },
};

/** Listens on loopback until the current test ends. */
export async function listen(listener: RequestListener) {
  const server: Server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  afterTest(() => {
    server.closeAllConnections();
    server.close();
  });
  const { port } = server.address() as AddressInfo;
  const url = `http://127.0.0.1:${port}`;
  return { server, port, url, http: supertest(url), agent: () => supertest.agent(url) };
}

/** Serves a router in a real app. `errors` collects what reaches the host's error handling or reporting. */
export async function serve(host: Host, router, { before, after, proxy = false }: ServeOptions = {}) {
  const errors: (Error & { code?: string })[] = [];
  if (host.kind === 'node') {
    const log = console.error;
    console.error = (error, ...rest) => errors.push(error instanceof Error ? error : new Error(format(error, ...rest)));
    afterTest(() => (console.error = log));
    return { ...(await listen(router.middleware())), errors, app: undefined };
  }

  const app = host.kind === 'koa' ? new host.framework({ proxy }) : host.framework().set('trust proxy', proxy);
  app.on('error', (error) => errors.push(error));
  before?.(app);
  app.use(router.middleware());
  after?.(app);
  if (host.kind === 'express') {
    app.use((error, _req, res, _next) => {
      errors.push(error);
      if (res.headersSent) res.destroy();
      else res.sendStatus(error.status ?? 500);
    });
  }
  return { ...(await listen(host.kind === 'koa' ? app.callback() : app)), errors, app };
}
