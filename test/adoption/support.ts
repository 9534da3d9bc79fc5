import { createRequire } from 'node:module';
import { dirname, sep } from 'node:path';
import KoaRouter15 from '@koa/router';
import { Router as ExpressRouter } from 'bothways/express';
import { Router as KoaRouter } from 'bothways/koa';
import express5 from 'express';
import express4 from 'express4';
import express418 from 'express418';
import Koa3 from 'koa';
import mount from 'koa-mount';
import KoaRouter13 from 'koa-router13';
import KoaRouter14 from 'koa-router14';
import Koa2 from 'koa2';
import { afterTest, listen } from '../support/hosts.js';
import { SECRET } from '../support/routes.js';

/** A fresh copy of Express 5 that gets router 2.2, which keeps no mount paths. */
function loadExpressWithOldRouter() {
  const require = createRequire(import.meta.url);
  const { cache } = require;
  require('router22');
  const router = require.resolve('router');
  const folder = dirname(require.resolve('express50')) + sep;
  const isReplaced = (file: string) =>
    file === router || (file.startsWith(folder) && !file.includes('node_modules', folder.length));
  const drop = () =>
    Object.keys(cache)
      .filter(isReplaced)
      .map((file) => [file, cache[file], delete cache[file]] as const);
  const before = drop();
  cache[router] = cache[require.resolve('router22')];
  const express = require('express50');
  drop();
  for (const [file, module] of before) cache[file] = module;
  return express;
}

export const expressWithOldRouter = loadExpressWithOldRouter();

/** One way to write an app for every host. A handler gets our request, if there is one, and `ctx` or `req`. */
export interface Stack {
  name: string;
  kind: 'koa' | 'express';
  Router;
  app();
  router(options?);
  /** Adds a router to an app or, with a path, to an app or a router. */
  use(parent, child, path?: string): void;
  /** Mounts a sub-app, or a middleware, at a path. */
  mount(app, path: string, inner): void;
  /** The result of `run` is sent as JSON. */
  handler: (run: (routing, native) => unknown) => (...args) => unknown;
  /** A handler that leaves the request to later routes. */
  pass;
}

function koaStack(name: string, Koa, HostRouter): Stack {
  return {
    name,
    kind: 'koa',
    Router: KoaRouter,
    app: () => Object.assign(new Koa(), { silent: true }),
    router: (options) => new HostRouter(options),
    use(parent, child, path) {
      if (path === undefined) parent.use(child.routes());
      else if (parent instanceof Koa) parent.use(mount(path, child.routes()));
      else parent.use(path, child.routes());
    },
    mount: (app, path, inner) => app.use(mount(path, inner)),
    handler: (run) => async (ctx) => {
      ctx.body = (await run(ctx.routing, ctx)) ?? {};
    },
    pass: (_ctx, next) => next(),
  };
}

function expressStack(name: string, express): Stack {
  return {
    name,
    kind: 'express',
    Router: ExpressRouter,
    app: () => express().set('env', 'test'),
    router: (options) => express.Router(options),
    use: (parent, child, path = '/') => parent.use(path, child),
    mount: (app, path, inner) => app.use(path, inner),
    handler: (run) => (req, res) => {
      const { next } = req;
      void new Promise((resolve) => resolve(run(req.routing, req))).then((result) => res.json(result ?? {}), next);
    },
    pass: (_req, _res, next) => next(),
  };
}

export const koaStacks = [
  koaStack('Koa 2 with @koa/router 13', Koa2, KoaRouter13),
  koaStack('Koa 3 with @koa/router 14', Koa3, KoaRouter14),
  koaStack('Koa 3 with @koa/router 15', Koa3, KoaRouter15),
];
export const express4Stacks = [expressStack('Express 4.18', express418), expressStack('Express 4', express4)];
export const express5Stack = expressStack('Express 5', express5);
export const oldRouterStack = expressStack('Express 5 with router 2.2', expressWithOldRouter);
export const expressStacks = [...express4Stacks, express5Stack, oldRouterStack];
export const stacks = [...koaStacks, ...expressStacks];

export function onEveryStack(title: string, tests: (stack: Stack) => void, among = stacks): void {
  describe(title, () => {
    for (const stack of among) describe(`on ${stack.name}`, () => tests(stack));
  });
}

/** An app with one router of the host's in it, and a bothways router that is not mounted. */
export function setUp(stack: Stack, options = {}) {
  const [app, routes] = [stack.app(), stack.router()];
  stack.use(app, routes);
  return { app, routes, router: new stack.Router({ secret: SECRET, ...options }), start: () => listenTo(stack, app) };
}

export function listenTo(stack: Stack, app) {
  return listen(stack.kind === 'koa' ? app.callback() : app);
}

export function listed(router): string[] {
  return router.list().map(({ methods, pattern }) => `${methods.join('|')} ${pattern}`);
}

/** Collects the codes of the process warnings of the current test, instead of printing them. */
export function collectWarnings(): string[] {
  const codes: string[] = [];
  const original = Object.getOwnPropertyDescriptor(process, 'emitWarning')!;
  process.emitWarning = (_message, options) => void codes.push(options?.code);
  afterTest(() => Object.defineProperty(process, 'emitWarning', original));
  return codes;
}
