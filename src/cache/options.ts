import { aDuration, type Duration } from '../common/duration.js';
import { aBoolean, aFunction, aString, isPlainObject, type Rule, rule, shape } from '../common/options.js';
import type { HttpRequest } from '../http/request.js';
import { aCacheStore, type CacheStore } from './store.js';

/** The router's `cache` option. */
export interface RouterCacheOptions {
  /** Where pages are stored. Defaults to `memoryCache()`. */
  store?: CacheStore | undefined;
  /**
   * The app's release, such as `'1.2.0'`. Each version has its own cached pages, and `/1.1.0/about` serves the page
   * that version 1.1.0 stored for `/about`. None by default.
   */
  version?: string | undefined;
}

/** The long form of a route's `cache` option. */
export interface RouteCacheOptions {
  /** How long a page stays cached, such as `'10m'`. Required. */
  ttl: Duration;
  /**
   * Returns anything else that the page depends on, such as the caller's language or plan. Each distinct result is
   * cached separately. Return strings, numbers or plain data: a value that can't be serialized throws `E_CACHE_KEY`.
   */
  key?: ((request: HttpRequest) => unknown) | undefined;
  /** Also uses the cache for requests with cookies, which otherwise bypass it. Defaults to `false`. */
  public?: boolean | undefined;
}

/** A route's `cache` option. `false` turns off caching inherited from a group. */
export type CacheSetting = Duration | RouteCacheOptions | false;

/** Selects the pages that `router.clearCache()` clears. With neither option, it clears all pages. */
export interface ClearCacheOptions {
  /** Clears only the pages at this path, with any query string and on any host. Defaults to all paths. */
  path?: string | undefined;
  /** Clears only the pages that this version stored. Defaults to all versions. */
  version?: string | undefined;
}

const aVersion = rule("a version such as '1.2.0'", (value) => typeof value === 'string' && /^[\w.+-]+$/.test(value));

export const cacheOptions = shape<RouterCacheOptions>({ store: aCacheStore, version: aVersion });

export const clearCacheOptions = shape<ClearCacheOptions>({ path: aString, version: aVersion });

const pageCacheOptions = shape<RouteCacheOptions>({ ttl: aDuration, key: aFunction, public: aBoolean });

export const routeCacheOption: Rule = (value, path) => {
  if (value === false) return;
  if (!isPlainObject(value)) return aDuration(value, path);
  pageCacheOptions(value, path);
  aDuration(value.ttl, `${path}.ttl`);
};
