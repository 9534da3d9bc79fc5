import { type Pattern, paramsOf } from '../pattern/pattern.js';
import type { HostPattern } from './host.js';
import type { Params } from './values.js';

/** The kind of a request: sent with `X-Requested-With: XMLHttpRequest`, sent without it, or run from a shell. */
export type When = 'ajax' | 'sync' | 'cli';

export const ANY = 'ANY';

/** What a request brings besides its method and path. Each field is read only if a route asks for it. */
export interface MatchContext {
  readonly host: string;
  readonly scheme: string;
  readonly when: When;
}

/** A route, as the matcher sees it. */
export interface MatcherEntry<Route> {
  readonly route: Route;
  /** Upper case. {@link ANY} stands for all. */
  readonly methods: readonly string[];
  readonly pattern: Pattern;
  readonly host?: HostPattern | undefined;
  readonly scheme?: string | undefined;
  readonly when?: When | undefined;
  readonly defaults?: Readonly<Params> | undefined;
  /** Whether a path is one of those that the route's groups leave to others. */
  readonly excludes?: ((path: string) => boolean) | undefined;
}

export interface Match<Route> {
  route: Route;
  params: Params;
}

export function hasConditions(entry: MatcherEntry<unknown>): boolean {
  return (entry.host ?? entry.scheme ?? entry.when ?? entry.excludes) !== undefined;
}

/** The parameters of the host if the request meets the entry's conditions, else `null`. */
export function admit(entry: MatcherEntry<unknown>, path: string, context: MatchContext): Params | null {
  if (entry.scheme !== undefined && entry.scheme !== context.scheme) return null;
  if (entry.when !== undefined && entry.when !== context.when) return null;
  if (entry.excludes?.(path)) return null;
  return entry.host ? entry.host.match(context.host) : {};
}

/** On one path, the entry that asks for more wins; and a literal host beats one with parameters. */
export function specificity({ host, scheme, when }: MatcherEntry<unknown>): number {
  const conditions = Number(host !== undefined) + Number(scheme !== undefined) + Number(when !== undefined);
  return conditions * 2 + Number(host !== undefined && paramsOf(host.pattern.parts).length === 0);
}

export function matchOf<Route>({ route, defaults }: MatcherEntry<Route>, params: Params): Match<Route> {
  return { route, params: defaults === undefined ? params : { ...defaults, ...params } };
}

/** Whether a route or a hook is for a method. GET covers HEAD. */
export function serves({ methods }: { methods: readonly string[] }, method: string): boolean {
  return methods.includes(method) || methods.includes(ANY) || (method === 'HEAD' && methods.includes('GET'));
}
