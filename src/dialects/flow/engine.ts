import { randomUUID } from 'node:crypto';
import type { Awaitable } from '../../common/awaitable.js';
import type { CompiledRoute } from './compiled-route.js';
import { type Matched, matchCustom, matchPlain } from './match-route.js';
import { ObjectPart } from './parts/object-part.js';
import { parametersFrom, type RouteParameters } from './parts/route-parameters.js';
import { mayResolve, type Resolved, resolveRoute } from './resolve-route.js';
import type { FlowRouteCache, Subject } from './route-cache.js';
import { ControllerIndex, PathIndex } from './route-index.js';
import type { RouteValues } from './values.js';

export interface Caches {
  readonly match?: FlowRouteCache | undefined;
  readonly resolve?: FlowRouteCache | undefined;
}

/** Who wants a path matched. Both members are read only if a route with a custom part comes up. */
export interface Asker {
  readonly parameters: unknown;
  /** What such routes have made of this path so far. A 405 asks about one path once for each method. */
  readonly attempts?: Map<CompiledRoute, Promise<Matched | undefined>> | undefined;
}

/** Finds the first route that takes a path, or a set of values. */
export class Engine {
  readonly routes: readonly CompiledRoute[];
  readonly #byPath: PathIndex;
  readonly #byController: ControllerIndex;
  readonly #hasEscapes: boolean;
  /** Keeps results that rest on names to this table: another with the same routes may have other path mappings. */
  readonly #id = randomUUID();

  constructor(routes: readonly CompiledRoute[]) {
    this.routes = routes;
    this.#byPath = new PathIndex(routes);
    this.#byController = new ControllerIndex(routes);
    this.#hasEscapes = routes.some(({ steps }) => steps.some(({ text }) => text?.includes('%')));
  }

  /** Waits only if it meets a custom part. Throws a URIError for a broken escape. */
  match(method: string, urlPath: string, asker: Asker, cache?: FlowRouteCache): Awaitable<Matched | undefined> {
    const path = this.routePath(urlPath);
    const candidates = this.#byPath.candidates(path);
    for (let index = 0; index < candidates.length; index++) {
      const route = candidates[index]!;
      if (!serves(route, method)) continue;
      if (route.isCustom) return this.#matchCustom(candidates.slice(index), method, path, asker, cache);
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

  /** A path as patterns spell it: without a slash at either end, and with escapes as they are in static text. */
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
    // An object type may tell apart two objects that look alike to the cache.
    const identifiers = candidates.flatMap(({ dynamicParts }) =>
      dynamicParts.map(({ custom }) => (custom instanceof ObjectPart ? custom.identifierIn(values) : undefined)),
    );
    const question = ['resolve', values, identifiers, parameters.toJSON(), this.#ownerOf(candidates)];
    const known = await cache.remember(question, async () => {
      for (const route of candidates) {
        const resolved = await resolveRoute(route, values, parameters);
        if (resolved === undefined) continue;
        const subject = isLasting(route, candidates)
          ? subjectOf(resolved, resolved.constraints.path!, values)
          : undefined;
        return { answer: { index: route.index, constraints: resolved.constraints }, subject };
      }
      return undefined;
    });
    return known && { route: this.routes[known.index]!, constraints: known.constraints };
  }

  async #matchCustom(
    candidates: readonly CompiledRoute[],
    method: string,
    path: string,
    asker: Asker,
    cache: FlowRouteCache | undefined,
  ): Promise<Matched | undefined> {
    const parameters = parametersFrom(asker.parameters);
    const serving = candidates.filter((route) => serves(route, method));
    const first = async () => {
      for (const route of serving) {
        const attempt = asker.attempts?.get(route) ?? matchCustom(route, path, parameters);
        asker.attempts?.set(route, attempt);
        const matched = await attempt;
        if (matched !== undefined) return matched;
      }
      return undefined;
    };
    if (cache === undefined) return first();
    const known = await cache.remember(
      ['match', method, path, parameters.toJSON(), this.#ownerOf(serving)],
      async () => {
        const matched = await first();
        if (matched === undefined) return undefined;
        const { route, values } = matched;
        const subject = isLasting(route, serving) ? subjectOf(matched, path, values) : undefined;
        return { answer: { index: route.index, values }, subject };
      },
    );
    return known && { route: this.routes[known.index]!, values: known.values };
  }

  #ownerOf(candidates: readonly CompiledRoute[]): string | undefined {
    return candidates.some(({ namedParts }) => namedParts.length > 0) ? this.#id : undefined;
  }
}

/**
 * Whether the result of the route that won may be cached. Not if it may have come about for want of a name, in an
 * earlier route or in an optional section: any link can store that name, on any server, and flushes nothing.
 */
function isLasting(winner: CompiledRoute, candidates: readonly CompiledRoute[]): boolean {
  return (
    winner.isCustom &&
    !candidates.some(({ index, namedParts }) => index < winner.index && namedParts.length > 0) &&
    !winner.steps.some(({ part, sectionEnd }) => part && sectionEnd > 0 && winner.namedParts.includes(part))
  );
}

export function subjectOf({ route, caching = [] }: Matched | Resolved, path: string, values: RouteValues): Subject {
  return { path, values, caching: [route.caching, ...caching] };
}

function serves({ methods }: CompiledRoute, method: string): boolean {
  return methods === undefined || methods.includes(method);
}

/** `@package`, `@controller` and their like are always in lower case in a link. */
function withLowerCaseTargets(values: RouteValues): RouteValues {
  const entries = Object.entries(values).map(([key, value]) => [
    key,
    key.startsWith('@') && typeof value === 'string' ? value.toLowerCase() : value,
  ]);
  return Object.fromEntries(entries) as RouteValues;
}
