import { CallSite } from '../../common/call-site.js';
import { BothwaysError, describe } from '../../common/errors.js';
import { anObject, aString, checkOptions, shape } from '../../common/options.js';
import { mapUriError } from '../../http/http-error.js';
import { splitUrl } from '../../http/split-url.js';
import type { FlowRoute } from './configuration/route-definition.js';
import type { MatchInput } from './engine.js';
import { type FlowResolveOptions, resolveLink, resolveOptions, tablesForRequest } from './links.js';
import type { FlowLookup } from './lookup.js';
import type { GivenParameters } from './parts/route-parameters.js';
import { aTag } from './parts/route-tags.js';
import { type FlowRouteCache, pathTag } from './route-cache.js';
import { mapLeaves, type RouteValues } from './values.js';

/** Options for `table.match()`. */
export interface FlowMatchOptions {
  /** The HTTP method to match, in any letter case. Defaults to `GET`. */
  method?: string | undefined;
  /** Routing parameters, which route part handlers read as `this.parameters`. Defaults to none. */
  parameters?: GivenParameters | undefined;
}

/** The result of a successful `table.match()`. */
export interface FlowMatch {
  /** The zero-based index of the route in `table.routes`. */
  index: number;
  /** The route's name, if it has one. A subroute's name includes its parent's, as in `Shop :: Products`. */
  name: string | undefined;
  /** The route's defaults, merged with the values parsed from the path. */
  values: RouteValues;
}

/** The route table that `flow()` returns. Use it to match paths, generate links and flush the route caches. */
export interface FlowTable {
  /** The routes in the order they are tried, with subroutes merged in. */
  readonly routes: readonly Readonly<Omit<FlowRoute, 'subRoutes'>>[];
  /**
   * Finds the first route that matches a path, or resolves to `null`. Pass the path without the router's prefix.
   *
   * @throws An `HttpError` with status 400 if the matched path has malformed percent-encoding.
   * @example
   * (await table.match('/products/list'))?.values; // { '@controller': 'Product', '@action': 'list' }
   */
  match(path: string, options?: FlowMatchOptions): Promise<FlowMatch | null>;
  /**
   * Generates a URI with the first route that accepts the values, or resolves to `null` if no route does.
   *
   * @throws `E_URI_VALUE` if a value cannot be written to a URL.
   * @throws `E_NO_BASE_URL` if the link must be absolute and there is no `baseUrl`.
   * @example
   * await table.resolve({ '@package': 'My.Demo', '@controller': 'Product', '@action': 'list' }); // '/my/demo'
   */
  resolve(values: Readonly<RouteValues>, options?: FlowResolveOptions): Promise<string | null>;
  /** Removes all cached matches and links, for every server that shares the store. Cached pages are kept. */
  flushCaches(): Promise<void>;
  /**
   * Removes the cached matches and links that have a tag. Entries are tagged by their route, by their part handlers,
   * and with each UUID among their values.
   *
   * @throws `E_INVALID_OPTION` unless the tag is 1 to 250 ASCII letters, digits or the characters `_ % - &`.
   */
  flushCachesByTag(tag: string): Promise<void>;
  /** Removes the cached matches and links for a path and all paths below it. Omit the router's prefix. */
  flushCachesForUriPath(path: string): Promise<void>;
}

const matchOptions = shape<FlowMatchOptions>({ method: aString, parameters: anObject });
const tagOption = shape<{ tag: string }>({ tag: aTag });
const EMPTY_INPUT: MatchInput = { parameters: undefined };

export function tableOf(lookup: FlowLookup, cache: FlowRouteCache | undefined): FlowTable {
  const { engine, caches } = lookup;
  return {
    routes: engine.routes.map(({ definition }) => mapLeaves(definition)),

    async match(path, options) {
      if (options !== undefined) checkOptions(options, matchOptions);
      const method = options?.method?.toUpperCase() ?? 'GET';
      const input = options?.parameters ? { parameters: options.parameters } : EMPTY_INPUT;
      try {
        const matching = engine.match(method, pathOf(path), input, caches.match);
        const matched = matching instanceof Promise ? await matching : matching;
        if (matched === undefined) return null;
        return { index: matched.route.index, name: matched.route.definition.name, values: matched.values };
      } catch (error) {
        throw mapUriError(error);
      }
    },

    async resolve(values, options = {}) {
      checkOptions(options, resolveOptions);
      const mounted = options.request && tablesForRequest(options.request).find((table) => table.lookup === lookup);
      const link = await resolveLink(mounted ?? { lookup, scope: lookup.scope }, values, options, caches.resolve);
      return link?.uri ?? null;
    },

    async flushCaches() {
      await cache?.flush();
    },

    async flushCachesByTag(tag) {
      checkOptions({ tag: tag ?? null }, tagOption);
      await cache?.flush(tag);
    },

    async flushCachesForUriPath(path) {
      const bare = engine.routePath(pathOf(path));
      await cache?.flush(bare === '' ? undefined : pathTag(bare));
    },
  };
}

function pathOf(url: unknown): string {
  if (typeof url === 'string') return url.includes('?') ? splitUrl(url).path : url;
  const message =
    `Expected a path such as '/products', not ${describe(url)}.\n` + `  Called at ${new CallSite().toString()}`;
  throw new BothwaysError('E_INVALID_OPTION', message);
}
