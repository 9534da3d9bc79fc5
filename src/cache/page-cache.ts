import fresh from 'fresh';
import { toMilliseconds } from '../common/duration.js';
import { HttpError } from '../http/http-error.js';
import type { Step } from '../http/middleware.js';
import { EXCHANGE, type HttpRequest, SERVICES } from '../http/request.js';
import { copyOf, type HttpResponse } from '../http/response.js';
import { hostnameOf } from '../matching/host.js';
import { decodeLeniently } from '../matching/values.js';
import { memoryCache } from './memory-cache.js';
import type { CacheOptions, ClearCacheOptions, PageCacheOptions } from './options.js';
import {
  decode,
  digest,
  type Entry,
  encode,
  GUARDED,
  type Guarded,
  type Page,
  pageOf,
  responseOf,
  varyOf,
} from './page.js';
import { patiently } from './patience.js';
import type { CacheStore } from './store.js';

/** One request's business with the cache. */
export interface PageRequest {
  readonly request: HttpRequest;
  readonly options: PageCacheOptions;
  /** Tells apart what shares a URL: routes that differ in port, scheme or `when`, and the two sides of a `beforeRoute`. */
  readonly scope: string;
  readonly render: Step;
  /** Asked after rendering: whether a guard ran on the way, which a hit would skip. */
  readonly passedGuard?: () => boolean;
}

/** The cached pages of one router. */
export class PageCache {
  readonly #store: CacheStore;
  readonly #version: string;
  /** The reads and renderings under way. Requests for the same key wait for them. */
  readonly #flights = new Map<string, Promise<Entry | undefined>>();
  /** Counts the clearings, so that a page rendered before one is not stored after it. */
  #generation = 0;

  constructor({ store = memoryCache(), version = '' }: CacheOptions) {
    this.#store = store;
    this.#version = version;
  }

  async serve(wanted: PageRequest): Promise<HttpResponse> {
    const { request, options, render } = wanted;
    const version = request[EXCHANGE].pageVersion ?? this.#version;
    const isArchived = version !== this.#version;
    if (!isArchived && isPersonal(request, options)) return render(request);

    const base = await keyOf(wanted, version);
    let rendered: HttpResponse | undefined;
    const fetch = async (key: string): Promise<Entry | undefined> => {
      const stored = await this.#read(key, request);
      // What a handler answers to HEAD need not have the body.
      if (stored !== undefined || isArchived || request.method === 'HEAD') return stored;
      const generation = this.#generation;
      rendered = await render(request);
      if (generation !== this.#generation || isPersonal(request, options)) return undefined;
      const page = wanted.passedGuard?.() ? GUARDED : pageOf(rendered);
      if (page && 'body' in page) rendered = copyOf(rendered).header('etag', page.headers.etag);
      return page && (await this.#write(base, page, wanted)).get(key);
    };

    let entry = await this.#once(base, request, fetch);
    if (rendered === undefined && entry && 'vary' in entry) {
      entry = await this.#once(variantKey(base, entry.vary, request), request, fetch);
    }
    if (rendered !== undefined) return entry && !('guarded' in entry) ? conditional(request, rendered) : rendered;
    if (entry && 'body' in entry) return conditional(request, responseOf(entry));
    if (entry || !isArchived) return render(request);
    throw new HttpError(404, `Version ${version} has not stored this page.`, { code: 'E_PAGE_NOT_STORED' });
  }

  async clear({ path, version }: ClearCacheOptions): Promise<void> {
    this.#generation++;
    await this.#store.flushTag(tagOf(path, version));
  }

  #once(
    key: string,
    request: HttpRequest,
    fetch: (key: string) => Promise<Entry | undefined>,
  ): Promise<Entry | undefined> {
    // A failure belongs to the request that caused it. Those that waited render for themselves.
    const running = this.#flights.get(key)?.catch(() => undefined);
    if (running !== undefined || request.method === 'HEAD') return running ?? fetch(key);
    const flight = fetch(key).finally(() => this.#flights.delete(key));
    this.#flights.set(key, flight);
    return flight;
  }

  #read(key: string, request: HttpRequest): Promise<Entry | undefined> {
    return tolerating(request, async () => {
      const bytes = await this.#store.get(key);
      return bytes && decode(bytes);
    });
  }

  async #write(base: string, page: Page | Guarded, { request, options }: PageRequest): Promise<Map<string, Entry>> {
    const vary = 'body' in page ? varyOf(page) : [];
    const entries = new Map<string, Entry>(
      vary.length === 0
        ? [[base, page]]
        : [
            [variantKey(base, vary, request), page],
            [base, { vary }],
          ],
    );
    const paths = new Set([undefined, request.path, request[SERVICES].basePath(request) + request.path]);
    const tags = [...paths].flatMap((path) => [tagOf(path, undefined), tagOf(path, this.#version)]);
    const ttl = toMilliseconds(options.ttl);
    await tolerating(request, async () => {
      if (ttl > 0) for (const [key, entry] of entries) await this.#store.set(key, encode(entry), { ttl, tags });
    });
    return entries;
  }
}

/** The safety net: whether anything suggests that this caller could get, or has got, a page of their own. */
function isPersonal(request: HttpRequest, options: PageCacheOptions): boolean {
  const { headers, method } = request;
  const exchange = request[EXCHANGE];
  return (
    (method !== 'GET' && method !== 'HEAD') ||
    (headers.authorization ?? headers['x-api-key']) !== undefined ||
    (headers.cookie !== undefined && options.public !== true) ||
    exchange.hasOpenedSession ||
    [exchange.responseHeader('set-cookie') ?? []].flat().length > 0
  );
}

async function keyOf({ request, options, scope }: PageRequest, version: string): Promise<string> {
  const { host, mountPath, path, querystring } = request[EXCHANGE];
  const own = (await options.key?.(request)) ?? null;
  return `page:${digest(JSON.stringify([version, scope, hostnameOf(host), mountPath, path, querystring, own]))}`;
}

function variantKey(base: string, vary: readonly string[], request: HttpRequest): string {
  return `page:${digest(JSON.stringify([base, vary.map((name) => [name, request.header(name) ?? null])]))}`;
}

/** All spellings of a path share a tag: clearing too much is harmless. */
function tagOf(path: string | undefined, version: string | undefined): string {
  const plain = path === undefined ? null : decodeLeniently(path.replace(/\/?(?:[?#].*)?$/s, '')).toLowerCase();
  return `page:${digest(JSON.stringify([plain, version ?? null])).slice(0, 22)}`;
}

function conditional(request: HttpRequest, response: HttpResponse): HttpResponse {
  const { etag, 'last-modified': lastModified } = response.headers;
  if (fresh(request.headers, { etag, 'last-modified': lastModified })) response.status = 304;
  return response;
}

/** A page is still served when its store is down. */
async function tolerating<T>(request: HttpRequest, use: () => Promise<T>): Promise<T | undefined> {
  try {
    return await patiently(use());
  } catch (error) {
    request[EXCHANGE].report(error);
    return undefined;
  }
}
