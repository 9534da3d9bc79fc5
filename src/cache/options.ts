import { aDuration, type Duration } from '../common/duration.js';
import { aBoolean, aFunction, aString, isPlainObject, type Rule, rule, shape } from '../common/options.js';
import type { HttpRequest } from '../http/request.js';
import { aCacheStore, type CacheStore } from './store.js';

/** The router's `cache` option. */
export interface RouterCacheOptions {
  /** By default `memoryCache()`. */
  store?: CacheStore | undefined;
  /** Keeps the pages of releases apart. `/1.1.0/about` is served from what version 1.1.0 stored for `/about`. */
  version?: string | undefined;
}

/** The long form of a route's `cache` option. */
export interface RouteCacheOptions {
  ttl: Duration;
  /** What else the page depends on, such as the caller's language or plan. Each key gets its own copy. */
  key?: ((request: HttpRequest) => unknown) | undefined;
  /** Also serves and stores for requests that carry cookies. */
  public?: boolean | undefined;
}

/** A route's `cache` option. `false` turns off a group's. */
export type CacheSetting = Duration | RouteCacheOptions | false;

/** Which pages to clear. Without either, all of them. */
export interface ClearCacheOptions {
  /** The page at this path, with any query and on any host. */
  path?: string | undefined;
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
