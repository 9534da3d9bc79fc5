import fresh from 'fresh';
import { toMilliseconds } from '../common/duration.js';
import { BothwaysError, describe } from '../common/errors.js';
import { isPlainObject } from '../common/options.js';
import { HttpError } from '../http/http-error.js';
import { CONTEXT, EXCHANGE, type HttpRequest } from '../http/request.js';
import { copyOf, type HttpResponse } from '../http/response.js';
import type { Responder } from '../http/step.js';
import { hostnameOf } from '../matching/host.js';
import { decodeLeniently } from '../matching/values.js';
import { hasOpenedSession } from '../session/opened.js';
import { textOf } from '../uri/binding-value.js';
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

/** One request's business with the cache. */
export interface PageRequest {
  readonly request: HttpRequest;
  readonly options: RouteCacheOptions;
  /** Tells apart what shares a URL: routes that differ in port, scheme or `when`, and the two sides of a `beforeRoute`. */
  readonly scope: string;
  readonly render: Responder;
  /** Asked after rendering: whether a guard ran on the way, which a hit would skip. */
  readonly metGuard: () => boolean;
  /** Calls back when the middleware is through. */
  readonly later: (finish: Finisher) => void;
}

/** Gets the response as the middleware has left it, or nothing after an error. */
export type Finisher = (response: HttpResponse | undefined) => Promise<void>;

/** `land` is there if this request is to render the page. It hands the result to those who wait. */
interface Finding {
  readonly entry?: PageEntry | undefined;
  readonly land?: (entry?: PageEntry) => void;
}

/** How long requests wait for another's rendering, which may be stuck, before they render for themselves. */
const LONGEST_FLIGHT = 10_000;

/** The cached pages of one router. */
export class PageCache {
  readonly #store: CacheStore;
  readonly #version: string;
  /** The reads and renderings under way. Requests for the same key wait for them. */
  readonly #flights = new Map<string, Promise<PageEntry | undefined>>();
  /** Counts the clearings, so that a page rendered before one is not stored after it. */
  #generation = 0;

  constructor(store: CacheStore, version: string) {
    this.#store = store;
    this.#version = version;
  }

  async serve(wanted: PageRequest): Promise<HttpResponse> {
    const { request, options, render } = wanted;
    const archived = requestedVersion(request);
    if (archived === undefined && isPersonal(request, options)) return render(request);

    // A versioned path has passed none of the host's guards, and what a handler answers to HEAD need not have the body.
    const mayRender = archived === undefined && request.method === 'GET';
    const base = await keyOf(wanted, archived ?? this.#version);
    let key = base;
    let { entry, land } = await this.#find(key, request, mayRender);
    if (entry && 'vary' in entry) {
      key = variantKey(base, entry.vary, request);
      ({ entry, land } = await this.#find(key, request, mayRender));
    }
    if (entry && 'body' in entry) return conditional(request, responseOf(entry));
    if (land) return this.#render(wanted, base, (entries) => land(entries?.get(key)));
    if (entry || archived === undefined) return render(request);
    throw new HttpError(404, `Version ${archived} has not stored this page.`, { code: 'E_PAGE_NOT_STORED' });
  }

  async clear({ path, version }: ClearCacheOptions): Promise<void> {
    this.#generation++;
    await this.#store.flushTag(tagOf(path, version));
  }

  async #find(key: string, request: HttpRequest, mayRender: boolean): Promise<Finding> {
    const running = this.#flights.get(key);
    if (running !== undefined || !mayRender) return { entry: await (running ?? this.#read(key, request)) };

    let resolve!: (entry: PageEntry | undefined) => void;
    const flight = new Promise<PageEntry | undefined>((settle) => (resolve = settle));
    const land = (entry?: PageEntry) => {
      clearTimeout(timer);
      if (this.#flights.get(key) === flight) this.#flights.delete(key);
      resolve(entry);
    };
    const timer = setTimeout(land, LONGEST_FLIGHT).unref();
    this.#flights.set(key, flight);
    const entry = await this.#read(key, request);
    if (entry === undefined) return { land };
    land(entry);
    return { entry };
  }

  /** A failure, or a page that cannot be shared, belongs to this request. Those that waited then render their own. */
  async #render(
    wanted: PageRequest,
    base: string,
    land: (entries?: Map<string, PageEntry>) => void,
  ): Promise<HttpResponse> {
    const { request, options } = wanted;
    const generation = this.#generation;
    let page: Page | Guarded | undefined;
    try {
      const response = await wanted.render(request);
      page = wanted.metGuard() ? GUARDED : pageOf(response);
      return page && 'body' in page
        ? conditional(request, copyOf(response).header('etag', page.headers.etag))
        : response;
    } finally {
      const kept = page;
      if (kept === undefined) land();
      else {
        wanted.later(async (sent) => {
          const isCurrent = generation === this.#generation;
          const vary =
            sent && isCurrent && !isPersonal(request, options) ? varyOf(sent, kept, request[EXCHANGE]) : undefined;
          land(vary && (await this.#write(base, kept, vary, wanted)));
        });
      }
    }
  }

  #read(key: string, request: HttpRequest): Promise<PageEntry | undefined> {
    return tolerating(request, async () => {
      const bytes = await this.#store.get(key);
      return bytes && decodePage(bytes);
    });
  }

  async #write(
    base: string,
    page: Page | Guarded,
    vary: readonly string[],
    { request, options }: PageRequest,
  ): Promise<Map<string, PageEntry>> {
    const entries = new Map<string, PageEntry>(
      vary.length === 0
        ? [[base, page]]
        : [
            [variantKey(base, vary, request), page],
            [base, { vary }],
          ],
    );
    const paths = new Set([undefined, request.path, request[CONTEXT].basePath(request) + request.path]);
    const tags = [...paths].flatMap((path) => [tagOf(path, undefined), tagOf(path, this.#version)]);
    const ttl = toMilliseconds(options.ttl);
    await tolerating(request, async () => {
      if (ttl > 0) for (const [key, entry] of entries) await this.#store.set(key, encodePage(entry), { ttl, tags });
    });
    return entries;
  }
}

/** The safety net: whether anything suggests that this caller could get, or has got, a page of their own. */
function isPersonal(request: HttpRequest, options: RouteCacheOptions): boolean {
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

async function keyOf({ request, options, scope }: PageRequest, version: string): Promise<string> {
  const { host, mountPath, querystring } = request[EXCHANGE];
  const { path } = request;
  const own = (await options.key?.(request)) ?? null;
  return `page:${digest(JSON.stringify([version, scope, hostnameOf(host), mountPath, path, querystring, own], spellKey))}`;
}

/** JSON would write most instances as `{}`, and all callers would share one page. */
function spellKey(_name: string, value: unknown): unknown {
  if (value == null || Array.isArray(value) || isPlainObject(value)) return value;
  const text = textOf(value);
  if (text !== undefined) return text;
  throw new BothwaysError(
    'E_CACHE_KEY',
    `A page's key cannot hold ${describe(value)}. Return text, numbers or plain data.`,
  );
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
    return await withCacheTimeout(use());
  } catch (error) {
    request[EXCHANGE].report(error);
    return undefined;
  }
}
