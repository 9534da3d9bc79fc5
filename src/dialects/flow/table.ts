import { CallSite } from '../../common/call-site.js';
import { BothwaysError, describe } from '../../common/errors.js';
import { anObject, aString, checkOptions, shape } from '../../common/options.js';
import { asBadEscape } from '../../http/http-error.js';
import { splitUrl } from '../../http/split-url.js';
import type { FlowRoute } from './configuration/route-definition.js';
import type { Asker } from './engine.js';
import { type FlowResolveOptions, resolveLink, resolveOptions, tablesAround } from './links.js';
import type { FlowLookup } from './lookup.js';
import type { GivenParameters } from './parts/route-parameters.js';
import { aTag } from './parts/route-tags.js';
import { type FlowRouteCache, pathTag } from './route-cache.js';
import { mapLeaves, type RouteValues } from './values.js';

/** The options of `table.match`. */
export interface FlowMatchOptions {
  /** By default GET. */
  method?: string | undefined;
  /** For part handlers. */
  parameters?: GivenParameters | undefined;
}

/** What `table.match` finds. */
export interface FlowMatch {
  /** The position of the route in `table.routes`, from 0. */
  index: number;
  name: string | undefined;
  /** The route's defaults, overlaid with what the path gave. */
  values: RouteValues;
}

/** The routes that one call of `flow` has loaded. */
export interface FlowTable {
  /** With their subroutes merged in, in the order in which they are tried. */
  readonly routes: readonly Readonly<Omit<FlowRoute, 'subRoutes'>>[];
  /** The first route that takes a path, which lacks the router's prefix. A broken escape rejects with a 400. */
  match(path: string, options?: FlowMatchOptions): Promise<FlowMatch | null>;
  /**
   * The URI that the first fitting route writes for these values.
   *
   * @example
   * await table.resolve({ '@package': 'My.Demo', '@controller': 'Product', '@action': 'list' }); // '/my/demo'
   */
  resolve(values: Readonly<RouteValues>, options?: FlowResolveOptions): Promise<string | null>;
  /** Forgets all cached matches and links, on every server that shares the store. Cached pages stay. */
  flushCaches(): Promise<void>;
  /** Forgets those with a tag: one from a handler or a route, or a UUID among the values. */
  flushCachesByTag(tag: string): Promise<void>;
  /** Forgets those of a path and of all paths below it. */
  flushCachesForUriPath(path: string): Promise<void>;
}

const matchOptions = shape<FlowMatchOptions>({ method: aString, parameters: anObject });
const tagOption = shape<{ tag: string }>({ tag: aTag });
const NOBODY: Asker = { parameters: undefined };

export function tableOf(lookup: FlowLookup, cache: FlowRouteCache | undefined): FlowTable {
  const { engine, caches } = lookup;
  return {
    routes: engine.routes.map(({ definition }) => mapLeaves(definition)),

    async match(path, options) {
      if (options !== undefined) checkOptions(options, matchOptions);
      const method = options?.method?.toUpperCase() ?? 'GET';
      const asker = options?.parameters ? { parameters: options.parameters } : NOBODY;
      try {
        const matching = engine.match(method, pathOf(path), asker, caches.match);
        const matched = matching instanceof Promise ? await matching : matching;
        if (matched === undefined) return null;
        return { index: matched.route.index, name: matched.route.definition.name, values: matched.values };
      } catch (error) {
        throw asBadEscape(error);
      }
    },

    async resolve(values, options = {}) {
      checkOptions(options, resolveOptions);
      const mounted = options.request && tablesAround(options.request).find((table) => table.lookup === lookup);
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
  const message = `Expected a path such as '/products', not ${describe(url)}.\n  Called at ${new CallSite().toString()}`;
  throw new BothwaysError('E_INVALID_OPTION', message);
}
