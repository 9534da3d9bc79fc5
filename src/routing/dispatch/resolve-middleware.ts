import type { Class } from '../../common/class.js';
import { isClass } from '../../common/class.js';
import { type Middleware, type MiddlewareOptions, Priority, WRAPS } from '../../http/middleware.js';
import type { MountedScope } from '../table/mounted-scope.js';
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
  /** The classes that users pass in `without` and `middleware` to refer to built-in middleware. */
  readonly classes: readonly Class[];
}

/** Returns a route's built-in, inherited and own middleware in execution order, minus any that `without` removes. */
export function resolveMiddleware(route: RouteRecord, builtIn: BuiltInMiddleware): MiddlewareEntry[] {
  const { scope, declaration } = route;
  if (declaration.handler === undefined) return [];
  let entries = builtIn.middleware.map((middleware) => entryOf(middleware, scope, { priority: Priority.FRAMEWORK }));
  const levels = [
    ...scope.lineage.map((owner) => ({ owner, options: owner.definition.options, used: owner.definition.middleware })),
    { owner: scope, options: declaration.options, used: [] },
  ];
  for (const { owner, options, used } of levels) {
    for (const { middleware, ...overrides } of [
      ...(options.middleware ?? []).map((one) => ({ middleware: one })),
      ...used,
    ]) {
      const isDuplicate = entries.some(
        (entry) =>
          entry.middleware === middleware ||
          (builtIn.classes.includes(middleware as Class) && isMatch(entry, middleware, builtIn)),
      );
      if (!isDuplicate) entries.push(entryOf(middleware, owner, overrides));
    }
    entries = entries.filter((entry) => !options.without?.some((unwanted) => isMatch(entry, unwanted, builtIn)));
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

/** Whether `other` refers to an entry. A class matches its instances, and a wrapped function matches its wrappers. */
function isMatch({ middleware }: MiddlewareEntry, other: Middleware, { classes }: BuiltInMiddleware): boolean {
  const unwrap = (one: Middleware) => (one as { [WRAPS]?: unknown })[WRAPS] ?? one;
  if (unwrap(middleware) === unwrap(other)) return true;
  if (typeof middleware === 'function' || !isClass(other)) return false;
  // Built-in classes are compared by name, because each copy of the library has its own.
  const Own = middleware.constructor as Class;
  return classes.includes(Own) ? other.name === Own.name : middleware instanceof other;
}
