import { load } from '../../harness/bothways.js';
import { expressApp, koaWith } from '../../harness/hosts.js';

const EXPRESS = { 'Express 4': 'express4', 'Express 5': 'express' };

/**
 * The host's own router with a table on it, as it is or adopted with `index: true`. `answer(route, params)` gives the
 * JSON body. The result has the host's router, and the request listener of an app around it.
 */
export async function hostRouter(host, isIndexed, routes, answer) {
  const isKoa = host === '@koa/router';
  const adopt = async (target) => {
    const { Router } = await load(isKoa ? 'bothways/koa' : 'bothways/express');
    new Router().adopt(target, { index: true });
  };
  if (isKoa) {
    const router = new (await import('@koa/router')).Router();
    for (const route of routes) {
      router[route.verb](route.colonPattern, (ctx) => {
        ctx.body = answer(route, ctx.params);
      });
    }
    if (isIndexed) await adopt(router);
    return { router, listener: await koaWith(router.routes()) };
  }
  const app = await expressApp(EXPRESS[host]);
  for (const route of routes) {
    app[route.verb](route.colonPattern, (req, res) => {
      res.json(answer(route, req.params));
    });
  }
  if (isIndexed) await adopt(app);
  return { router: host === 'Express 4' ? app._router : app.router, listener: app };
}
