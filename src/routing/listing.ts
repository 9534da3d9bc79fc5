import type { When } from '../matching/entry.js';
import { middlewareOfRoute } from './dispatch/steps.js';
import type { Links } from './links/links.js';
import type { RouteRecord } from './table/route-record.js';

/** A route as returned by `router.list()`: plain data that can be serialized as JSON. */
export interface RouteInfo {
  /** The route's name, including the name prefixes of its groups. */
  name: string | undefined;
  /** The HTTP methods in upper case, or `['ANY']` for a route that accepts all methods. */
  methods: string[];
  /** The full path pattern, including prefixes. */
  pattern: string;
  /** The host pattern, if the route is restricted to one. */
  host: string | undefined;
  /** The scheme, if the route is restricted to one. */
  scheme: string | undefined;
  /** The kind of request, if the route is restricted to one. */
  when: When | undefined;
  /** The names of the route's middleware in execution order, including built-in middleware. */
  middleware: string[];
  /** The name of the handler function or controller method, if it has one. */
  handler: string | undefined;
  /** The notation the route was declared in. An `'adopted'` route is served by the host. */
  notation: 'native' | 'fat-free' | 'luminova' | 'flow' | 'adopted';
  /** The route's `meta` option, merged with that of its groups. */
  meta: Readonly<Record<string, unknown>>;
  /** Where the route was declared, as `file:line`. */
  source: string;
}

export function routeInfoOf(route: RouteRecord, links: Links): RouteInfo {
  const { name, methods, pattern, meta, source, entry, declaration } = route;
  const { adopted } = declaration;
  if (adopted?.mistake) throw adopted.mistake;
  const { before = [], after = [] } = adopted?.middleware ?? {};
  return {
    name,
    methods: [...methods],
    pattern,
    host: entry.host?.pattern.source,
    scheme: entry.scheme,
    when: entry.when,
    middleware: [...before, ...middlewareOfRoute(route, links).map((middleware) => middleware.name), ...after],
    handler: declaration.handlerName ?? (declaration.handler?.name || undefined),
    notation: declaration.notation ?? 'native',
    meta,
    source,
  };
}
