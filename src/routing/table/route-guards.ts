import type { Middleware } from '../../http/middleware.js';
import type { RouteRecord } from './route-record.js';

// The methods of a `map` route can have different guards. Without `method`, these functions answer for all of them.

/** The middleware that the route itself adds: that of its decorators, then that of its options. */
export function ownMiddlewareOf(route: RouteRecord, method?: string): Middleware[] {
  const decorated = guardsOf(route, method).flatMap(({ middleware }) => middleware);
  return [...decorated, ...(route.declaration.options.middleware ?? [])];
}

export function isSigned(route: RouteRecord, method?: string): boolean {
  return route.options.signed === true || guardsOf(route, method).some(({ signed }) => signed);
}

function guardsOf({ declaration: { guards } }: RouteRecord, method: string | undefined) {
  if (guards === undefined) return [];
  const own = method === undefined ? undefined : guards.get(method === 'HEAD' && !guards.has(method) ? 'GET' : method);
  return own ? [own] : [...guards.values()];
}
