import type { When } from '../matching/entry.js';
import { middlewareOfRoute } from './dispatch/steps.js';
import type { Links } from './links/links.js';
import type { RouteRecord } from './table/route-record.js';

/** A route as `router.list()` shows it: plain data, fit for JSON. */
export interface RouteInfo {
  name: string | undefined;
  methods: string[];
  pattern: string;
  host: string | undefined;
  scheme: string | undefined;
  when: When | undefined;
  /** The names of its middleware, built-in ones too, in running order. */
  middleware: string[];
  /** The name of the function or the method, if it has one. */
  handler: string | undefined;
  /** How it was written. An adopted route is served by another router. */
  notation: 'native' | 'fat-free' | 'luminova' | 'flow' | 'adopted';
  meta: Readonly<Record<string, unknown>>;
  /** Where it was declared, as `file:line`. */
  source: string;
}

export function infoOf(route: RouteRecord, links: Links): RouteInfo {
  const { name, methods, pattern, meta, source, entry, declaration } = route;
  return {
    name,
    methods: [...methods],
    pattern,
    host: entry.host?.pattern.source,
    scheme: entry.scheme,
    when: entry.when,
    middleware: middlewareOfRoute(route, links).map((middleware) => middleware.name),
    handler: declaration.handlerName ?? (declaration.handler?.name || undefined),
    notation: declaration.notation ?? 'native',
    meta,
    source,
  };
}
