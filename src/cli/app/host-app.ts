import { Server } from 'node:net';
import { type Adoptable, readHost } from '../../adoption/adoption.js';
import { adoptRoutes } from '../../adoption/adoptions.js';
import { isExpressApp, isExpressRouter } from '../../adoption/hosts/express-layers.js';
import { isKoaApp, isKoaRouter } from '../../adoption/hosts/koa.js';
import { OWNER } from '../../adoption/hosts/marks.js';
import { type AnyRouter, Router } from '../../routing/router.js';

/** Picks an Express or Koa app from a file's exports, or else one of their routers. */
export function hostAppAmong(exported: readonly unknown[]): Adoptable | undefined {
  // Files that end in `module.exports = app.listen()` are common. An Express app is its server's listener.
  const values = exported.flatMap((value) => (value instanceof Server ? value.listeners('request') : [value]));
  return (
    values.find((value) => isExpressApp(value) || isKoaApp(value)) ??
    values.find((value) => isExpressRouter(value) || isKoaRouter(value))
  );
}

/**
 * Returns a router that has adopted the app. If the app uses bothways, that is its own router, which has its secret,
 * its `baseUrl` and further routes.
 */
export function routerForHostApp(app: Adoptable, file: string): AnyRouter {
  const { routes, middleware } = readHost(app);
  const marked = [app, ...routes.flatMap(({ handlers }) => handlers), ...middleware.map(({ run }) => run)];
  const owners = marked.flatMap((one) => (one as { [OWNER]?: AnyRouter })[OWNER] ?? []);
  const router = owners[0] ?? new Router();
  adoptRoutes(router, app, file);
  return router;
}
