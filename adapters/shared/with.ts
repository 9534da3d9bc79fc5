import { OWNER, STEPS } from '../../src/adoption/hosts/marks.js';
import type { HostVisit, RouteSteps } from '../../src/adoption/route-steps.js';
import type { Awaitable } from '../../src/common/awaitable.js';
import type { HttpResponse } from '../../src/http/response.js';
import { splitUrl } from '../../src/http/split-url.js';
import type { AnyRouter } from '../../src/routing/router.js';
import type { HostExchange } from './host-exchange.js';
import { safeMountPath } from './mount-path.js';

/** Runs the steps of a `router.with()` for a request that the host has matched to one of its own routes. */
export function runSteps(
  steps: RouteSteps,
  exchange: HostExchange,
  originalUrl: string,
  given: HostVisit,
): Awaitable<HttpResponse> {
  // Behind a mount, the hosts turn an empty path into "/". A signature covers the path as it was sent.
  const isSlashAdded = given.path === '/' && given.mountPath !== '' && !splitUrl(originalUrl).path.endsWith('/');
  const visit = isSlashAdded ? { ...given, path: '' } : given;
  const { route, root } = steps.locate(exchange.method, visit);
  const path = (visit.mountPath + visit.path).slice(root.length) || '/';
  Object.assign(exchange, { mountPath: safeMountPath(root), path }).markAttached();
  return steps.run(exchange, route, visit);
}

/** Marks a middleware as ours, so that `adopt` and the command can recognise it in the host's app. */
export function markMiddleware<Middleware extends object>(
  middleware: Middleware,
  router: AnyRouter,
  steps?: RouteSteps,
): Middleware {
  return Object.assign(middleware, { [OWNER]: router }, steps && { [STEPS]: steps });
}
