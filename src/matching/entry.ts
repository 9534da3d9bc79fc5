import { type Pattern, paramsOf } from '../pattern/pattern.js';
import type { HostPattern } from './host.js';
import type { Params } from './values.js';

/**
 * The kind of request: `ajax` if it has the header `X-Requested-With: XMLHttpRequest`, `sync` for any other HTTP
 * request, and `cli` if it is run from the command line.
 */
export type When = 'ajax' | 'sync' | 'cli';

export const ANY = 'ANY';

/**
 * The request properties, besides method and path, that matching can depend on. Each field is read only if a route has
 * a condition on it.
 */
export interface MatchContext {
  readonly host: string;
  readonly scheme: string;
  readonly when: When;
}

/** A route together with everything that the matcher needs to match it. */
export interface MatcherEntry<Route> {
  readonly route: Route;
  /** Uppercase method names. {@link ANY} matches every method. */
  readonly methods: readonly string[];
  readonly pattern: Pattern;
  readonly host?: HostPattern | undefined;
  readonly scheme?: string | undefined;
  readonly when?: When | undefined;
  readonly defaults?: Readonly<Params> | undefined;
  /** Returns true for a path that one of the route's groups excludes, which leaves the path to other routes. */
  readonly excludes?: ((path: string) => boolean) | undefined;
}

export interface Match<Route> {
  route: Route;
  params: Params;
}

export function hasConditions(entry: MatcherEntry<unknown>): boolean {
  return (entry.host ?? entry.scheme ?? entry.when ?? entry.excludes) !== undefined;
}

/**
 * Checks a request against the entry's conditions: scheme, request kind, excluded paths and host. Returns the host
 * parameters (empty without a host pattern), or `null` if a condition fails.
 */
export function matchConditions(entry: MatcherEntry<unknown>, path: string, context: MatchContext): Params | null {
  if (entry.scheme !== undefined && entry.scheme !== context.scheme) return null;
  if (entry.when !== undefined && entry.when !== context.when) return null;
  if (entry.excludes?.(path)) return null;
  return entry.host ? entry.host.match(context.host) : {};
}

/**
 * Scores entries that match the same path. The entry with more conditions wins, and among equals a literal host beats a
 * host with parameters.
 */
export function specificity({ host, scheme, when }: MatcherEntry<unknown>): number {
  const conditions = Number(host !== undefined) + Number(scheme !== undefined) + Number(when !== undefined);
  return conditions * 2 + Number(host !== undefined && paramsOf(host.pattern.parts).length === 0);
}

export function createMatch<Route>({ route, defaults }: MatcherEntry<Route>, params: Params): Match<Route> {
  return { route, params: defaults === undefined ? params : { ...defaults, ...params } };
}

/** Whether a route or a hook handles the method. One that handles GET also handles HEAD. */
export function handlesMethod({ methods }: { methods: readonly string[] }, method: string): boolean {
  return methods.includes(method) || methods.includes(ANY) || (method === 'HEAD' && methods.includes('GET'));
}
