import { randomUUID } from 'node:crypto';
import type { Awaitable } from '../../common/awaitable.js';
import type { CompiledRoute } from './compiled-route.js';
import { type Matched, matchCustom, matchPlain } from './match-route.js';
import { ObjectPart } from './parts/object-part.js';
import { parametersFrom, type RouteParameters } from './parts/route-parameters.js';
import { mayResolve, type Resolved, resolveRoute } from './resolve-route.js';
import type { CacheMetadata, FlowRouteCache } from './route-cache.js';
import { ControllerIndex, PathIndex } from './route-index.js';
import type { RouteValues } from './values.js';

export interface Caches {
  readonly match?: FlowRouteCache | undefined;
  readonly resolve?: FlowRouteCache | undefined;
}

/** Per-request input to matching. Both members are read only when a route with a custom part is tried. */
export interface MatchInput {
  readonly parameters: unknown;
  /** Memoized results of custom routes for this path. Building a 405 matches the same path once per method. */
  readonly attempts?: Map<CompiledRoute, Promise<Matched | undefined>> | undefined;
}

/** Finds the first route that matches a path, or the first that can generate a link from route values. */
export class Engine {
  readonly routes: readonly CompiledRoute[];
  readonly #byPath: PathIndex;
  readonly #byController: ControllerIndex;
  readonly #hasEscapes: boolean;
  /**
   * Scopes cache entries that depend on path mappings to this table. Another table with identical routes may use a
   * different path mapping store.
   */
  readonly #id = randomUUID();

  constructor(routes: readonly CompiledRoute[]) {
    this.routes = routes;
    this.#byPath = new PathIndex(routes);
    this.#byController = new ControllerIndex(routes);
    this.#hasEscapes = routes.some(({ steps }) => steps.some(({ text }) => text?.includes('%')));
  }

  /** Synchronous unless a route with a custom part is tried. Throws a URIError for malformed percent-encoding. */
  match(method: string, urlPath: string, input: MatchInput, cache?: FlowRouteCache): Awaitable<Matched | undefined> {
    const path = this.routePath(urlPath);
    const candidates = this.#byPath.candidates(path);
    for (let index = 0; index < candidates.length; index++) {
      const route = candidates[index]!;
      if (!acceptsMethod(route, method)) continue;
      if (route.isCustom) return this.#matchCustom(candidates.slice(index), method, path, input, cache);
      const matched = matchPlain(route, path);
      if (matched !== undefined) return matched;
    }
    return undefined;
  }

  async resolve(
    given: RouteValues,
    parameters: RouteParameters,
    cache?: FlowRouteCache,
  ): Promise<Resolved | undefined> {
    const values = withLowerCaseTargets(given);
    const routes = this.#byController.candidates(values);
    for (const route of routes) {
      if (!mayResolve(route, values)) continue;
      if (route.isCustom && cache)
        return this.#resolveCached(routes.slice(routes.indexOf(route)), values, parameters, cache);
      const resolved = await resolveRoute(route, values, parameters);
      if (resolved !== undefined) return resolved;
    }
    return undefined;
  }

  /** Normalizes a URL path for matching: strips one slash from each end, and percent-encodes like static text. */
  routePath(urlPath: string): string {
    const path = urlPath.slice(urlPath.startsWith('/') ? 1 : 0, urlPath.endsWith('/') ? -1 : undefined);
    if (!this.#hasEscapes) return path;
    return path.replace(/%[\da-f]{2}|[^!-~]+/gi, (found) =>
      found.startsWith('%') ? found.toUpperCase() : encodeURIComponent(found.toWellFormed()),
    );
  }

  async #resolveCached(
    routes: readonly CompiledRoute[],
    values: RouteValues,
    parameters: RouteParameters,
    cache: FlowRouteCache,
  ): Promise<Resolved | undefined> {
    const candidates = routes.filter((route) => mayResolve(route, values));
    // Add the identifiers to the key: `identify()` may distinguish objects that would otherwise share a key.
    const identifiers = candidates.flatMap(({ dynamicParts }) =>
      dynamicParts.map(({ custom }) => (custom instanceof ObjectPart ? custom.identifierIn(values) : undefined)),
    );
    const keyData = ['resolve', values, identifiers, parameters.toJSON(), this.#cacheScopeOf(candidates)];
    const cached = await cache.getOrCompute(keyData, async () => {
      for (const route of candidates) {
        const resolved = await resolveRoute(route, values, parameters);
        if (resolved === undefined) continue;
        const metadata = isCacheable(route, candidates)
          ? cacheMetadataOf(resolved, resolved.constraints.path!, values)
          : undefined;
        return { payload: { index: route.index, constraints: resolved.constraints }, metadata };
      }
      return undefined;
    });
    return cached && { route: this.routes[cached.index]!, constraints: cached.constraints };
  }

  async #matchCustom(
    candidates: readonly CompiledRoute[],
    method: string,
    path: string,
    input: MatchInput,
    cache: FlowRouteCache | undefined,
  ): Promise<Matched | undefined> {
    const parameters = parametersFrom(input.parameters);
    const allowed = candidates.filter((route) => acceptsMethod(route, method));
    const findFirstMatch = async () => {
      for (const route of allowed) {
        const attempt = input.attempts?.get(route) ?? matchCustom(route, path, parameters);
        input.attempts?.set(route, attempt);
        const matched = await attempt;
        if (matched !== undefined) return matched;
      }
      return undefined;
    };
    if (cache === undefined) return findFirstMatch();
    const cached = await cache.getOrCompute(
      ['match', method, path, parameters.toJSON(), this.#cacheScopeOf(allowed)],
      async () => {
        const matched = await findFirstMatch();
        if (matched === undefined) return undefined;
        const { route, values } = matched;
        const metadata = isCacheable(route, allowed) ? cacheMetadataOf(matched, path, values) : undefined;
        return { payload: { index: route.index, values }, metadata };
      },
    );
    return cached && { route: this.routes[cached.index]!, values: cached.values };
  }

  #cacheScopeOf(candidates: readonly CompiledRoute[]): string | undefined {
    return candidates.some(({ mappedParts }) => mappedParts.length > 0) ? this.#id : undefined;
  }
}

/**
 * Whether the winning route's result can be cached. Don't cache if an earlier route, or an optional section, may have
 * missed only because its path mapping isn't stored yet. Generating a link on any server can store that mapping, and
 * doing so does not flush the cache.
 */
function isCacheable(winner: CompiledRoute, candidates: readonly CompiledRoute[]): boolean {
  return (
    winner.isCustom &&
    !candidates.some(({ index, mappedParts }) => index < winner.index && mappedParts.length > 0) &&
    !winner.steps.some(({ part, sectionEnd }) => part && sectionEnd > 0 && winner.mappedParts.includes(part))
  );
}

export function cacheMetadataOf(
  { route, cacheHints = [] }: Matched | Resolved,
  path: string,
  values: RouteValues,
): CacheMetadata {
  return { path, values, cacheHints: [route.cacheHints, ...cacheHints] };
}

function acceptsMethod({ methods }: CompiledRoute, method: string): boolean {
  return methods === undefined || methods.includes(method);
}

/** Lower-cases `@package`, `@controller` and the other `@` values, which are always lower case in links. */
function withLowerCaseTargets(values: RouteValues): RouteValues {
  const entries = Object.entries(values).map(([key, value]) => [
    key,
    key.startsWith('@') && typeof value === 'string' ? value.toLowerCase() : value,
  ]);
  return Object.fromEntries(entries) as RouteValues;
}
