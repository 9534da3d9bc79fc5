import { OWNER, WITH_CALL } from '../../src/adoption/hosts/marks.js';
import type { HostMatch, WithCall } from '../../src/adoption/with-call.js';
import type { Awaitable } from '../../src/common/awaitable.js';
import type { HttpResponse } from '../../src/http/response.js';
import { splitUrl } from '../../src/http/split-url.js';
import type { AnyRouter } from '../../src/routing/router.js';
import type { HostExchange, RequestLocation } from './host-exchange.js';
import { safeMountPath } from './mount-path.js';

/**
 * Finds the record of a `router.with()` for a request that the host has matched to one of its own routes. `run` runs
 * its steps, on an exchange that must have the returned location.
 */
export function locateWithCall(
  call: WithCall,
  method: string,
  originalUrl: string,
  given: HostMatch,
): { location: RequestLocation; run: (exchange: HostExchange) => Awaitable<HttpResponse> } {
  // Behind a mount, the hosts turn an empty path into "/". A signature covers the path as it was sent.
  const isSlashAdded = given.path === '/' && given.mountPath !== '' && !splitUrl(originalUrl).path.endsWith('/');
  const hostMatch = isSlashAdded ? { ...given, path: '' } : given;
  const { route, root } = call.locate(method, hostMatch);
  const path = (hostMatch.mountPath + hostMatch.path).slice(root.length) || '/';
  return {
    location: { mountPath: safeMountPath(root), path },
    run(exchange) {
      exchange.markAttached();
      return call.run(exchange, route, hostMatch);
    },
  };
}

/** Marks a middleware as ours, so that `adopt` and the command can recognise it in the host's app. */
export function markMiddleware<Middleware extends object>(
  middleware: Middleware,
  router: AnyRouter,
  call?: WithCall,
): Middleware {
  return Object.assign(middleware, { [OWNER]: router }, call && { [WITH_CALL]: call });
}
