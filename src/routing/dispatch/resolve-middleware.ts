import { type Middleware, type MiddlewareOptions, Priority } from '../../http/middleware.js';
import { isBuiltInClassOf, refersTo } from '../../http/middleware-identity.js';
import type { MountedScope } from '../table/mounted-scope.js';
import { ownMiddlewareOf } from '../table/route-guards.js';
import type { RouteRecord } from '../table/route-record.js';

/** One middleware of a route. */
export interface MiddlewareEntry {
  readonly middleware: Middleware;
  readonly name: string;
  readonly priority: number;
  readonly preflight: boolean;
  /** The scope that added the middleware. A middleware class gets its dependencies from that scope's container. */
  readonly scope: MountedScope;
}

/** The middleware that the library adds to a route automatically. */
export interface BuiltInMiddleware {
  readonly middleware: readonly Middleware[];
  /** The router's own instances of built-in classes. Listing such a class adds that instance, with its options. */
  readonly instances: readonly Middleware[];
}

/**
 * Returns a route's built-in, inherited and own middleware in execution order. This is the one place that decides it,
 * however the route was declared. Each level first removes what its `without` refers to, and then adds its own
 * middleware, so `without` only ever removes what is inherited.
 */
export function resolveMiddleware(route: RouteRecord, builtIn: BuiltInMiddleware, method?: string): MiddlewareEntry[] {
  const { scope, declaration } = route;
  let entries = builtIn.middleware.map((middleware) => entryOf(middleware, scope, { priority: Priority.FRAMEWORK }));
  const levels = [
    ...scope.lineage.map((owner) => ({ owner, options: owner.definition.options, used: owner.definition.middleware })),
    { owner: scope, options: { ...declaration.options, middleware: ownMiddlewareOf(route, method) }, used: [] },
  ];
  for (const { owner, options, used } of levels) {
    entries = entries.filter(({ middleware }) => !options.without?.some((unwanted) => refersTo(unwanted, middleware)));
    const listed = (options.middleware ?? []).map((middleware) => ({ middleware }));
    for (const { middleware: given, ...overrides } of [...listed, ...used]) {
      const middleware = builtIn.instances.find((instance) => isBuiltInClassOf(given, instance)) ?? given;
      if (!entries.some((entry) => entry.middleware === middleware))
        entries.push(entryOf(middleware, owner, overrides));
    }
  }
  return entries.sort((a, b) => a.priority - b.priority);
}

function entryOf(middleware: Middleware, scope: MountedScope, given: MiddlewareOptions): MiddlewareEntry {
  const own = middleware as MiddlewareOptions;
  const ofClass = (typeof middleware === 'function' ? middleware : middleware.constructor) as MiddlewareOptions & {
    name: string;
  };
  return {
    middleware,
    scope,
    name: ofClass.name || '(anonymous)',
    priority: given.priority ?? own.priority ?? ofClass.priority ?? Priority.NORMAL,
    preflight: given.preflight ?? own.preflight ?? ofClass.preflight ?? false,
  };
}
