import { load } from '../../harness/bothways.js';

// Each entry imports a router, and gives a function that declares a table on it. That gives
//   find(method, path)    the router's own result
//   routeOf(found)        what the result names the route by
//   paramsOf(found, path) the decoded values
//   ids                   what `routeOf` must give, for each route of the table

const handler = () => 'ok';

/** For routers that leave decoding to their caller. One look at the whole path is the cheapest way to do it. */
function decoded(params, path) {
  if (path.includes('%')) for (const key in params) params[key] = decodeURIComponent(params[key]);
  return params;
}

async function bothways() {
  const { Router } = await load('bothways');
  return (routes) => {
    const router = new Router();
    return {
      ids: routes.map(({ verb, pattern }) => router[verb](pattern, handler)),
      find: (method, path) => router.match(method, path),
      routeOf: (found) => found.route,
      paramsOf: (found) => found.params,
    };
  };
}

async function koaRouter() {
  const { Router } = await import('@koa/router');
  return (routes) => {
    const router = new Router();
    for (const { verb, colonPattern } of routes) router[verb](colonPattern, handler);
    return {
      ids: router.stack,
      find: (method, path) => router.match(path, method).pathAndMethod[0],
      routeOf: (layer) => layer,
      paramsOf: (layer, path) => layer.params(path, layer.captures(path)),
    };
  };
}

/** Express has no lookup apart from dispatch, so it gets the least that it takes for a request. */
async function expressRouter() {
  const { default: express } = await import('express');
  return (routes) => {
    const router = express.Router();
    const res = {};
    for (const route of routes) {
      router[route.verb](route.colonPattern, (req) => {
        req.found = route;
      });
    }
    return {
      ids: routes,
      find(method, url) {
        const req = { method, url, found: undefined };
        router.handle(req, res, handler);
        return req;
      },
      routeOf: (req) => req.found,
      paramsOf: (req) => req.params,
    };
  };
}

async function findMyWay({ compile }) {
  const { default: create } = await import('find-my-way');
  return (routes) => {
    const router = create();
    for (const route of routes) router.on(route.method, route.colonPattern, handler, route);
    if (compile) router.compile();
    return {
      ids: routes,
      find: (method, path) => router.find(method, path),
      routeOf: (found) => found.store,
      paramsOf: (found) => found.params,
    };
  };
}

async function rou3({ compile }) {
  const { addRoute, createRouter, findRoute } = await import('rou3');
  const { compileRouter } = await import('rou3/compiler');
  return (routes) => {
    const router = createRouter();
    for (const route of routes) addRoute(router, route.method, route.colonPattern, route);
    return {
      ids: routes,
      find: compile ? compileRouter(router) : (method, path) => findRoute(router, method, path),
      routeOf: (found) => found.data,
      paramsOf: (found, path) => decoded(found.params, path),
    };
  };
}

async function hono(module, name) {
  const { [name]: Router } = await import(`hono/router/${module}`);
  return (routes) => {
    const router = new Router();
    for (const route of routes) if (!route.hasMixedSegment) router.add(route.method, route.colonPattern, route);
    return {
      ids: routes,
      find: (method, path) => router.match(method, path),
      routeOf: (found) => found[0][0][0],
      paramsOf(found, path) {
        const keys = found[0][0][1];
        const captures = found[1];
        if (captures === undefined) return decoded(keys, path);
        // The RegExpRouter gives positions in a list of captures, which Hono's request looks up.
        const params = {};
        for (const key in keys) params[key] = captures[keys[key]];
        return decoded(params, path);
      },
    };
  };
}

async function memoirist() {
  const { Memoirist } = await import('memoirist');
  return (routes) => {
    const router = new Memoirist();
    for (const route of routes) if (!route.hasMixedSegment) router.add(route.method, route.colonPattern, route);
    return {
      ids: routes,
      find: (method, path) => router.find(method, path),
      routeOf: (found) => found.store,
      paramsOf: (found, path) => decoded(found.params, path),
    };
  };
}

export const routers = {
  bothways,
  '@koa/router': koaRouter,
  'Express router': expressRouter,
  'find-my-way': () => findMyWay({ compile: false }),
  'find-my-way, compiled': () => findMyWay({ compile: true }),
  rou3: () => rou3({ compile: false }),
  'rou3, compiled': () => rou3({ compile: true }),
  'Hono RegExpRouter': () => hono('reg-exp-router', 'RegExpRouter'),
  'Hono TrieRouter': () => hono('trie-router', 'TrieRouter'),
  'Hono PatternRouter': () => hono('pattern-router', 'PatternRouter'),
  'Hono LinearRouter': () => hono('linear-router', 'LinearRouter'),
  memoirist,
};

/** The names to run: all, or in a quick run ours and those that a target names. */
export function namesFor(quick, targets) {
  return Object.keys(routers).filter((name) => !quick || name === 'bothways' || name in targets);
}

/** Whether an error is a router's way to say that a table is beyond it. */
export function isRefusal(error) {
  return error.constructor.name === 'UnsupportedPathError';
}

export function refusalNote(name) {
  return `${name} refuses this table (UnsupportedPathError); Hono then falls back on its TrieRouter.`;
}
