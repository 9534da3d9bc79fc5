import { expose } from '../../harness/expose.js';
import { expressApp, koaWith, routerOn } from '../../harness/hosts.js';
import { listen } from '../../harness/listen.js';
import { cpuTime } from '../../harness/stopwatch.js';
import { routesOf } from '../../harness/tables.js';

const last = { index: undefined, params: undefined };

/** What each handler does. The body is the same for every route, or a host with no router could not give it. */
function answer(index, params) {
  last.index = index;
  last.params = params;
  return { hello: 'world' };
}

const apps = {
  async bothways(routes, host) {
    const { router, listener } = await routerOn(host);
    for (const { verb, pattern, index } of routes) router[verb](pattern, (request) => answer(index, request.params));
    return listener;
  },
  'Koa, no router': () =>
    koaWith((ctx) => {
      ctx.body = answer();
    }),
  async '@koa/router'(routes) {
    const { Router } = await import('@koa/router');
    const router = new Router();
    for (const { verb, colonPattern, index } of routes) {
      router[verb](colonPattern, (ctx) => {
        ctx.body = answer(index, ctx.params);
      });
    }
    return koaWith(router.routes());
  },
  async 'Express, no routes'() {
    return (await expressApp()).use((_req, res) => {
      res.json(answer());
    });
  },
  async 'Express router'(routes) {
    const app = await expressApp();
    for (const { verb, colonPattern, index } of routes) {
      app[verb](colonPattern, (req, res) => {
        res.json(answer(index, req.params));
      });
    }
    return app;
  },
};

expose({
  serve: async (name, table, host) => listen(await apps[name](routesOf(table), host)),
  lastMatch: () => last,
  cpuTime,
});
