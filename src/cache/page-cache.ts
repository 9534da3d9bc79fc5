import fresh from 'fresh';
import { toMilliseconds } from '../common/duration.js';
import { BothwaysError, describe } from '../common/errors.js';
import { isPlainObject } from '../common/options.js';
import { HttpError } from '../http/http-error.js';
import { CONTEXT, EXCHANGE, type HttpRequest } from '../http/request.js';
import { cloneResponse, type HttpResponse } from '../http/response.js';
import type { Responder } from '../http/step.js';
import { hostnameOf } from '../matching/host.js';
import { decodeLeniently } from '../matching/values.js';
import { hasOpenedSession } from '../session/opened.js';
import { toUriText } from '../uri/binding-value.js';
import type { ClearCacheOptions, RouteCacheOptions } from './options.js';
import {
  decodePage,
  digest,
  encodePage,
  GUARDED,
  type Guarded,
  type Page,
  type PageEntry,
  pageOf,
  responseOf,
  varyOf,
} from './page.js';
import type { CacheStore } from './store.js';
import { withCacheTimeout } from './timeout.js';
import { requestedVersion } from './versioned-path.js';

/** The input to `PageCache.serve` for one request. */
export interface PageRequest {
  readonly request: HttpRequest;
  readonly options: RouteCacheOptions;
  /**
   * Part of the cache key. It separates entries that share a URL: those of routes that differ in port, scheme or
   * `when`, and those stored outside and inside a `beforeRoute` guard.
   */
  readonly namespace: string;
  readonly render: Responder;
  /** Called after rendering. Returns whether `render` ran a guard, which a cache hit would skip. */
  readonly ranGuard: () => boolean;
  /** Registers a callback to run after all middleware has finished. */
  readonly afterMiddleware: (callback: StoreCallback) => void;
}

/** Receives the response after all middleware has run, or `undefined` if the request threw. */
export type StoreCallback = (response: HttpResponse | undefined) => Promise<void>;

/** `release` is set if this request must render the page. Calling it passes the result to the waiting requests. */
interface CacheLookup {
  readonly entry?: PageEntry | undefined;
  readonly release?: (entry?: PageEntry) => void;
}

/**
 * How many milliseconds requests wait for another request's render, which may be stuck, before rendering themselves.
 */
const SINGLE_FLIGHT_TIMEOUT = 10_000;

/** The cached pages of one router. */
export class PageCache {
  readonly #store: CacheStore;
  readonly #version: string;
  /** Single-flight: the store reads and renders in progress, by key. Other requests for that key wait for them. */
  readonly #inFlight = new Map<string, Promise<PageEntry | undefined>>();
  /** Incremented by `clear()`, so that a render that started before a clear is not stored after it. */
  #generation = 0;

  constructor(store: CacheStore, version: string) {
    this.#store = store;
    this.#version = version;
  }

  async serve(pageRequest: PageRequest): Promise<HttpResponse> {
    const { request, options, render } = pageRequest;
    const pathVersion = requestedVersion(request);
    if (pathVersion === undefined && isPersonalRequest(request, options)) return render(request);

    // Never render into the cache for a versioned path, which bypassed the host's guards on the real path, or for HEAD,
    // whose response may lack the body.
    const mayRender = pathVersion === undefined && request.method === 'GET';
    const baseKey = await keyOf(pageRequest, pathVersion ?? this.#version);
    let key = baseKey;
    let { entry, release } = await this.#find(key, request, mayRender);
    if (entry && 'vary' in entry) {
      key = variantKey(baseKey, entry.vary, request);
      ({ entry, release } = await this.#find(key, request, mayRender));
    }
    if (entry && 'body' in entry) return conditional(request, responseOf(entry));
    if (release) return this.#render(pageRequest, baseKey, (entries) => release(entries?.get(key)));
    if (entry || pathVersion === undefined) return render(request);
    throw new HttpError(404, `Version ${pathVersion} has not stored this page.`, { code: 'E_PAGE_NOT_STORED' });
  }

  async clear({ path, version }: ClearCacheOptions): Promise<void> {
    this.#generation++;
    await this.#store.flushTag(tagOf(path, version));
  }

  async #find(key: string, request: HttpRequest, mayRender: boolean): Promise<CacheLookup> {
    const running = this.#inFlight.get(key);
    if (running !== undefined || !mayRender) return { entry: await (running ?? this.#read(key, request)) };

    let resolve!: (entry: PageEntry | undefined) => void;
    const flight = new Promise<PageEntry | undefined>((resolveFlight) => (resolve = resolveFlight));
    const release = (entry?: PageEntry) => {
      clearTimeout(timer);
      if (this.#inFlight.get(key) === flight) this.#inFlight.delete(key);
      resolve(entry);
    };
    const timer = setTimeout(release, SINGLE_FLIGHT_TIMEOUT).unref();
    this.#inFlight.set(key, flight);
    const entry = await this.#read(key, request);
    if (entry === undefined) return { release };
    release(entry);
    return { entry };
  }

  /** Renders and stores a page. Errors and uncacheable responses aren't shared: waiting requests render their own. */
  async #render(
    pageRequest: PageRequest,
    baseKey: string,
    release: (entries?: Map<string, PageEntry>) => void,
  ): Promise<HttpResponse> {
    const { request, options } = pageRequest;
    const generation = this.#generation;
    let page: Page | Guarded | undefined;
    try {
      const response = await pageRequest.render(request);
      page = pageRequest.ranGuard() ? GUARDED : pageOf(response);
      return page && 'body' in page
        ? conditional(request, cloneResponse(response).header('etag', page.headers.etag))
        : response;
    } finally {
      const rendered = page;
      if (rendered === undefined) release();
      else {
        pageRequest.afterMiddleware(async (sent) => {
          const isCurrent = generation === this.#generation;
          const vary =
            sent && isCurrent && !isPersonalRequest(request, options)
              ? varyOf(sent, rendered, request[EXCHANGE])
              : undefined;
          release(vary && (await this.#write(baseKey, rendered, vary, pageRequest)));
        });
      }
    }
  }

  #read(key: string, request: HttpRequest): Promise<PageEntry | undefined> {
    return tryStore(request, async () => {
      const bytes = await this.#store.get(key);
      return bytes && decodePage(bytes);
    });
  }

  async #write(
    baseKey: string,
    page: Page | Guarded,
    vary: readonly string[],
    { request, options }: PageRequest,
  ): Promise<Map<string, PageEntry>> {
    const entries = new Map<string, PageEntry>(
      vary.length === 0
        ? [[baseKey, page]]
        : [
            [variantKey(baseKey, vary, request), page],
            [baseKey, { vary }],
          ],
    );
    const paths = new Set([undefined, request.path, request[CONTEXT].basePath(request) + request.path]);
    const tags = [...paths].flatMap((path) => [tagOf(path, undefined), tagOf(path, this.#version)]);
    const ttl = toMilliseconds(options.ttl);
    await tryStore(request, async () => {
      if (ttl > 0) for (const [key, entry] of entries) await this.#store.set(key, encodePage(entry), { ttl, tags });
    });
    return entries;
  }
}

/** A safety net: whether there is any sign that the response is, or could be, specific to this caller. */
function isPersonalRequest(request: HttpRequest, options: RouteCacheOptions): boolean {
  const { headers, method } = request;
  const exchange = request[EXCHANGE];
  return (
    request.isCli ||
    (method !== 'GET' && method !== 'HEAD') ||
    (headers.authorization ?? headers['x-api-key']) !== undefined ||
    (headers.cookie !== undefined && options.public !== true) ||
    hasOpenedSession(exchange) ||
    [exchange.responseHeader('set-cookie') ?? []].flat().length > 0
  );
}

async function keyOf({ request, options, namespace }: PageRequest, version: string): Promise<string> {
  const { host, mountPath, querystring } = request[EXCHANGE];
  const { path } = request;
  const customKey = (await options.key?.(request)) ?? null;
  const parts = [version, namespace, hostnameOf(host), mountPath, path, querystring, customKey];
  return `page:${digest(JSON.stringify(parts, keyReplacer))}`;
}

/** A JSON replacer for cache keys. Most class instances would serialize as `{}`, making all callers share a page. */
function keyReplacer(_name: string, value: unknown): unknown {
  if (value == null || Array.isArray(value) || isPlainObject(value)) return value;
  const text = toUriText(value);
  if (text !== undefined) return text;
  throw new BothwaysError(
    'E_CACHE_KEY',
    `A page's key cannot hold ${describe(value)}. Return text, numbers or plain data.`,
  );
}

function variantKey(baseKey: string, vary: readonly string[], request: HttpRequest): string {
  return `page:${digest(JSON.stringify([baseKey, vary.map((name) => [name, request.header(name) ?? null])]))}`;
}

/** Paths that differ only in case, percent-encoding or trailing slash share a tag. Clearing too much is harmless. */
function tagOf(path: string | undefined, version: string | undefined): string {
  const plain = path === undefined ? null : decodeLeniently(path.replace(/\/?(?:[?#].*)?$/s, '')).toLowerCase();
  return `page:${digest(JSON.stringify([plain, version ?? null])).slice(0, 22)}`;
}

function conditional(request: HttpRequest, response: HttpResponse): HttpResponse {
  const { etag, 'last-modified': lastModified } = response.headers;
  if (fresh(request.headers, { etag, 'last-modified': lastModified })) response.status = 304;
  return response;
}

/** Runs a store operation with a timeout. Failures are reported, not thrown, so pages survive a store outage. */
async function tryStore<T>(request: HttpRequest, operation: () => Promise<T>): Promise<T | undefined> {
  try {
    return await withCacheTimeout(operation());
  } catch (error) {
    request[EXCHANGE].report(error);
    return undefined;
  }
}
