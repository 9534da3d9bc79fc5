import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import {
  discover,
  Get,
  HttpMiddleware,
  type RouteGroup,
  Router,
  respond,
  WithMiddleware,
  WithoutMiddleware,
} from 'bothways';
import { fromExpress } from 'bothways/express';
import { fatFree } from 'bothways/fat-free';
import { flow } from 'bothways/flow';
import { fromKoa } from 'bothways/koa';
import { luminova } from 'bothways/luminova';
import fc from 'fast-check';
import { afterTest, type Host, serve } from './hosts.js';

// Random apps as plain data, and the code that declares them. Every guard records that it passed, and refuses a request
// whose X-Deny header names it.

const GUARDS = ['plain', 'roleA', 'roleB', 'Class', 'wrapped', 'byPath'];
const DIALECTS = ['fatFree', 'luminova', 'flow'];
export const WAYS = ['verb', 'mapClass', 'mapObject', 'pair', 'controller', 'discovery', ...DIALECTS];
const NOTHING = { add: [] as string[], without: [] as string[] };

/** What one router, group, class, method or route adds and removes. `Role` is the class of `roleA` and `roleB`. */
const level = fc.record({
  add: fc.uniqueArray(fc.constantFrom(...GUARDS), { maxLength: 2 }),
  without: fc.uniqueArray(fc.constantFrom(...GUARDS, 'Role', 'Role'), { maxLength: 2 }),
});
const decorators = fc.oneof(fc.constant(NOTHING), level);

const anyRoute = fc.record({
  way: fc.constantFrom(...WAYS),
  options: level,
  /** The decorators of the parent class, the class, the parent's method and the method. */
  decorators: fc.tuple(decorators, decorators, decorators, decorators),
  /** The middleware in the options of `@Get`, for a route that is declared by hand. */
  listed: fc.uniqueArray(fc.constantFrom(...GUARDS), { maxLength: 1 }),
  beforeRoute: fc.boolean(),
  cached: fc.constantFrom(true, true, false),
  mark: fc.constantFrom(undefined, undefined, 'private', 'vary'),
  markedBy: fc.constantFrom('middleware', 'hook', 'processor', 'host'),
  /** What the second deployment does to the route. */
  later: fc.constantFrom('nothing', 'addMiddleware', 'addBeforeRoute', 'remove'),
});

/** The dialects refuse nearly every decorated class, so most of theirs have no decorators. */
const route = fc.tuple(anyRoute, fc.nat(3)).map(([one, roll]) => {
  if (!DIALECTS.includes(one.way) || roll === 0) return one;
  return { ...one, decorators: one.decorators.map(() => NOTHING), listed: [] };
});

const scope = fc.record({ level, kind: fc.constantFrom('group', 'use', 'mount'), hook: fc.boolean() });

export const apps = fc.record({
  global: fc.uniqueArray(fc.constantFrom(...GUARDS), { maxLength: 3 }),
  sections: fc.array(
    fc.record({ scopes: fc.array(scope, { maxLength: 3 }), routes: fc.array(route, { minLength: 1, maxLength: 2 }) }),
    { minLength: 1, maxLength: 2 },
  ),
  laterVersion: fc.constantFrom('1.0', '1.1'),
});

/** Declares and serves one deployment of an app. `trace` says what the current request has run. */
export async function deploy(host: Host, app, store, isLater: boolean) {
  const trace = { passed: new Set<string>(), handled: false };
  const passes = (name: string, headers) => headers['x-deny'] !== name && Boolean(trace.passed.add(name));
  const guards = guardsOf(host, passes);
  const router = new host.Router({ prefix: '/site', cache: { store, version: isLater ? app.laterVersion : '1.0' } });
  for (const name of app.global) router.use(guards[name]);
  const optionsOf = ({ add, without }) => ({
    middleware: add.map((name) => guards[name]),
    without: without.map((name) => guards[name]),
  });

  const pages: { path: string; route; scopes; isRemoved: boolean }[] = [];
  for (const [section, { scopes, routes }] of app.sections.entries()) {
    let group: RouteGroup = router;
    let prefix = '/site';
    for (const [depth, { level: own, kind, hook }] of scopes.entries()) {
      const [segment, options] = [`/s${section}${depth}`, optionsOf(own)];
      if (kind === 'mount') group.mount(segment, (group = new Router()), options);
      else if (kind === 'group') group.group({ prefix: segment, ...options }, (inner) => (group = inner));
      else {
        group.group({ prefix: segment, without: options.without }, (inner) => (group = inner));
        for (const middleware of options.middleware) group.use(middleware);
      }
      if (hook) group.before('GET', '/*', ({ headers }) => passes(`hook${depth}`, headers));
      prefix += segment;
    }
    for (const [index, one] of routes.entries()) {
      const later = isLater ? one.later : 'nothing';
      const path = `/r${section}${index}`;
      const page = { path: prefix + path, route: one, scopes, isRemoved: later === 'remove' };
      const handler = (request) => ((trace.handled = true), `secret ${page.path} for ${request.header('x-user')}`);
      const beforeRoute = ({ headers }) => passes('beforeRoute', headers);
      const Page = classOf(one, handler, optionsOf);
      if (one.beforeRoute || later === 'addBeforeRoute')
        Object.assign(Object.getPrototypeOf(Page.prototype), { beforeRoute });
      const options = { ...optionsOf(one.options), cache: one.cached && '1h' };
      if (later === 'addMiddleware') options.middleware.push(guards.late);
      try {
        if (!page.isRemoved) await declare(one, { group, path, options, handler, Page, guards });
        pages.push(page);
      } catch (error) {
        // A dialect may refuse a decorated method, which is as safe as running its guards.
        if (!DIALECTS.includes(one.way) || (error as { code?: string }).code !== 'E_INVALID_CONTROLLER') throw error;
      }
    }
  }
  // A public, cached route with another pattern takes over the path of each removed one.
  for (const { path } of pages.filter(({ isRemoved }) => isRemoved)) {
    const open = { cache: '1h', without: GUARDS.map((name) => guards[name]) } as const;
    router.get(path.replace(/^\/site(.*\/)(\w+)$/, '$1{page:$2+}'), open, () => 'public');
  }

  const { http } = await serve(host, router, { before: addMarks(host, router, pages) });
  return { http, trace, pages };
}

function guardsOf(host: Host, passes: (name: string, headers) => boolean) {
  const plain = (name: string) => (request, next) => (passes(name, request.headers) ? next() : respond(403));
  class Role extends HttpMiddleware {
    name = '';
    handle(request, next) {
      return plain(this.name)(request, next);
    }
  }
  class Class extends HttpMiddleware {
    handle = plain('Class');
  }
  const wrap = (allows: (headers, path: string) => boolean) =>
    ({
      koa: fromKoa((ctx, next) => (allows(ctx.headers, ctx.path) ? next() : void (ctx.status = 403))),
      express: fromExpress((req, res, next) => (allows(req.headers, req.path) ? next() : res.sendStatus(403))),
      node: (request, next) => (allows(request.headers, request.path) ? next() : respond(403)),
    })[host.kind];
  return {
    Role,
    Class,
    plain: plain('plain'),
    late: plain('late'),
    roleA: Object.assign(new Role(), { name: 'roleA' }),
    roleB: Object.assign(new Role(), { name: 'roleB' }),
    wrapped: wrap((headers) => passes('wrapped', headers)),
    byPath: wrap((headers, path) => !path.startsWith('/site/') || passes('byPath', headers)),
  };
}

const methodOf = ({ way }) => (way === 'flow' ? 'indexAction' : 'get');

function decorateMethod(decorator, { prototype }, name: string): void {
  decorator(prototype, name, Object.getOwnPropertyDescriptor(prototype, name));
}

/** A controller that overrides the method of its parent, with the route's decorators. */
function classOf(one, handler, optionsOf) {
  class Parent {}
  class PageController extends Parent {}
  const [ofParent, ofClass, ofParentMethod, ofMethod] = one.decorators.map(optionsOf).map(({ middleware, without }) => {
    const both = [WithMiddleware(...middleware), WithoutMiddleware(...without)];
    return one.beforeRoute ? both : both.toReversed();
  });
  for (const [Class, onClass, onMethod] of [
    [Parent, ofParent, ofParentMethod],
    [PageController, ofClass, ofMethod],
  ]) {
    Class.prototype[methodOf(one)] = handler;
    for (const decorator of onMethod) decorateMethod(decorator, Class, methodOf(one));
    for (const decorator of onClass) decorator(Class);
  }
  return PageController;
}

async function declare(one, { group, path, options, handler, Page, guards }): Promise<unknown> {
  const isDecorated = one.way === 'controller' || one.way === 'discovery';
  const listed = { middleware: one.listed.map((name) => guards[name]) };
  decorateMethod(isDecorated ? Get(path, options) : Get('/unused', listed), Page, methodOf(one));
  const mounted = (mountOptions = {}) => {
    const inner = new Router();
    group.mount('/', inner, mountOptions);
    return inner;
  };
  const ways = {
    verb: () => group.get(path, options, handler),
    mapClass: () => group.map(path, Page, options),
    mapObject: () => group.map(path, new Page(), options),
    pair: () => group.get(path, options, [Page, 'get']),
    controller: () => group.controller(Page),
    discovery: () => discover(mounted(), 'page.cjs', { cwd: folderExporting(Page) }),
    fatFree: () => fatFree(mounted(), { classes: { Page } }).route(`GET ${path}`, 'Page->get', options),
    luminova: () => luminova(mounted(), { controllers: { Page } }).get(path, 'Page::get', options),
    flow: () =>
      flow(mounted(options), {
        controllers: [Page],
        routes: [{ uriPattern: path.slice(1), defaults: { '@controller': 'Page' } }],
      }),
  };
  return ways[one.way]();
}

function folderExporting(Class): string {
  const folder = mkdtempSync(join(tmpdir(), 'bothways-model-'));
  writeFileSync(join(folder, 'page.cjs'), 'module.exports = { Page: globalThis[Symbol.for(__dirname.slice(-6))] };');
  const key = Symbol.for(folder.slice(-6));
  globalThis[key] = Class;
  afterTest(() => {
    rmSync(folder, { recursive: true });
    delete globalThis[key];
  });
  return folder;
}

/** Marks pages as private or as varying, each from its own place. Returns the function that sets up the host. */
function addMarks(host: Host, router, pages) {
  const HEADERS = { private: ['Cache-Control', 'private'], vary: ['Vary', 'X-User'] };
  const mark = (place: string, path: string, set: (name: string, value: string) => unknown) => {
    const { mark: kind, markedBy } = pages.find((page) => page.path === path)?.route ?? {};
    const by = markedBy === 'host' && host.kind === 'node' ? 'processor' : markedBy;
    if (kind && by === place) set(...(HEADERS[kind] as [string, string]));
  };
  const onResponse = (place: string, request, response) => {
    mark(place, request.path, (name, value) => response.header(name, value));
    return response;
  };
  router.use(async (request, next) => onResponse('middleware', request, await next()));
  router.after('GET', '/*', (request, response) => onResponse('hook', request, response));
  router.process((response, request) => onResponse('processor', request, response));
  return (app) =>
    app.use(
      host.kind === 'koa'
        ? (ctx, next) => next().then(() => mark('host', ctx.path, (name, value) => ctx.set(name, value)))
        : (req, res, next) => (mark('host', req.path, (name, value) => res.set(name, value)), next()),
    );
}
