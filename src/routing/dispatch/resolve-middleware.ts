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
  /** Where it was added. A class gets its services from that router's container. */
  readonly scope: MountedScope;
}

/** The middleware that the library adds to a route by itself. */
export interface BuiltInMiddleware {
  readonly middleware: readonly Middleware[];
  /** The classes by which users name that middleware in `without` and `middleware`. */
  readonly classes: readonly Class[];
}

/** The middleware of a route in running order: what is built in, inherited and its own, less what `without` removes. */
export function resolveMiddleware(route: RouteRecord, builtIn: BuiltInMiddleware): MiddlewareEntry[] {
  const { scope, declaration } = route;
  if (declaration.handler === undefined) return [];
  let entries = builtIn.middleware.map((middleware) => entryOf(middleware, scope, { priority: Priority.FRAMEWORK }));
  const levels = [
    ...scope.lineage.map((at) => ({ at, options: at.definition.options, used: at.definition.middleware })),
    { at: scope, options: declaration.options, used: [] },
  ];
  for (const { at, options, used } of levels) {
    for (const { middleware, ...traits } of [
      ...(options.middleware ?? []).map((one) => ({ middleware: one })),
      ...used,
    ]) {
      const isKnown = entries.some(
        (entry) =>
          entry.middleware === middleware ||
          (builtIn.classes.includes(middleware as Class) && isMatch(entry, middleware, builtIn)),
      );
      if (!isKnown) entries.push(entryOf(middleware, at, traits));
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

/** A class also stands for its instances, and a wrapped function for all its wrappers. */
function isMatch({ middleware }: MiddlewareEntry, other: Middleware, { classes }: BuiltInMiddleware): boolean {
  const unwrap = (one: Middleware) => (one as { [WRAPS]?: unknown })[WRAPS] ?? one;
  if (unwrap(middleware) === unwrap(other)) return true;
  if (typeof middleware === 'function' || !isClass(other)) return false;
  // Built-in classes are compared by name, because each copy of the library has its own.
  const Own = middleware.constructor as Class;
  return classes.includes(Own) ? other.name === Own.name : middleware instanceof other;
}
