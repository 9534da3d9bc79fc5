import type { IncomingHttpHeaders } from 'node:http';
import fresh from 'fresh';
import { toMilliseconds } from '../common/duration.js';
import { HttpError } from '../http/http-error.js';
import { CONTEXT, EXCHANGE, type HttpRequest } from '../http/request.js';
import { cloneResponse, type HttpResponse } from '../http/response.js';
import { headOf, type SentHead } from '../http/sent-head.js';
import { type Substitutions, watchSubstitutions } from '../http/substitutes.js';
import { baseKeyOf, digest, type PageOwner, pageTagsOf, tagOf, variantKey } from './keys.js';
import type { ClearCacheOptions } from './options.js';
import { type Page, type PageEntry, pageOf, responseOf } from './page.js';
import { PageStore } from './page-store.js';
import { isPersonalRequest, varyOf } from './sharing.js';
import { SingleFlight } from './single-flight.js';
import type { CacheStore } from './store.js';
import { requestedVersion } from './versioned-path.js';

/** A stored page, ready to be sent. */
export interface CacheHit {
  readonly response: HttpResponse;
  readonly needsAfterRoute: boolean;
}

/** A page that this request must render. */
export interface CacheMiss {
  /** Copies the rendered page, and returns the response to go on with. The copy may be stored later. */
  keep(response: HttpResponse, needsAfterRoute: boolean): Promise<HttpResponse>;
}

/**
 * What a request tells those that waited for it. After `'retry'` one of them takes its place. After `undefined` the
 * page seems not to be cacheable, so they all render at once.
 */
type FlightResult = PageEntry | 'retry' | undefined;

export interface LookupOptions {
  /** Whether the caller can use a page that still needs its controller's `afterRoute`. */
  readonly canRunAfterRoute: boolean;
  /** The result of `generationFor`, if the request has loaded data for the page before the lookup. */
  readonly generation: string | undefined;
}

/** One request's search for a page. */
interface Search {
  readonly request: HttpRequest;
  readonly owner: PageOwner;
  readonly baseKey: string;
  /** The request's headers before the handler could change them. */
  readonly headers: IncomingHttpHeaders;
  /** The base key, or the key of this caller's variant. */
  key: string;
  /** The store's generation before the render. Without one, the store has failed, and nothing is written. */
  generation: string | undefined;
  hasReadFailed?: boolean;
  /** Set while other requests for the key wait for this one. */
  release?: ((result?: FlightResult) => void) | undefined;
}

/** How many other requests one request waits for, in turn, before it renders the page itself. */
const MAX_WAITS = 2;
/** How many pages a process remembers having sent in full. */
const REMEMBERED_PAGES = 1000;

/**
 * The cached pages of one router.
 *
 * A page is copied as the handler returns it, because middleware runs again on every hit. Whether it is stored, and for
 * whom, is decided from the head that the client gets: anything on the way out can still mark it private or as varying.
 */
export class PageCache {
  readonly #store: PageStore;
  readonly #version: string;
  readonly #flights = new SingleFlight<FlightResult>();
  /** The `Vary` of the pages that were last shareable as a 200, by a digest of their key and body. */
  readonly #sentInFull = new Map<string, string[]>();

  constructor(store: CacheStore, version: string) {
    this.#store = new PageStore(store);
    this.#version = version;
  }

  /**
   * Looks a page up. Call it only after all guards. Resolves to `undefined` if the request bypasses the cache.
   *
   * @throws An HttpError: 404 `E_PAGE_NOT_STORED` if the request names a version that has not stored the page.
   */
  async lookUp(
    request: HttpRequest,
    owner: PageOwner,
    { canRunAfterRoute, generation }: LookupOptions,
  ): Promise<CacheHit | CacheMiss | undefined> {
    const pathVersion = requestedVersion(request);
    if (pathVersion === undefined && isPersonalRequest(request, owner.options)) return undefined;

    const mayStore = mayStoreFor(request);
    const baseKey = await baseKeyOf(request, owner, pathVersion ?? this.#version);
    const search: Search = { request, owner, baseKey, headers: { ...request.headers }, key: baseKey, generation };
    let entry = await this.#find(search, mayStore);
    if (entry && 'vary' in entry) {
      search.key = variantKey(baseKey, entry.vary, search.headers);
      entry = await this.#find(search, mayStore);
    }
    if (entry && 'body' in entry && (canRunAfterRoute || !entry.needsAfterRoute))
      return { response: responseOf(entry), needsAfterRoute: entry.needsAfterRoute };
    if (pathVersion === undefined) return mayStore ? this.#miss(search) : undefined;
    // Never render for a versioned path, which bypassed the host's guards on the real path.
    throw new HttpError(404, `Version ${pathVersion} has not stored this page.`, { code: 'E_PAGE_NOT_STORED' });
  }

  /** Reads the store's generation ahead of a lookup, if the request could store a page. */
  async generationFor(request: HttpRequest, owner: PageOwner): Promise<string | undefined> {
    if (!mayStoreFor(request) || isPersonalRequest(request, owner.options)) return undefined;
    return orReport(request, this.#store.generation());
  }

  /** Turns a page into a 304 if the client has it already. */
  conditional(request: HttpRequest, response: HttpResponse): HttpResponse {
    const { etag, 'last-modified': lastModified } = response.headers;
    if (response.status !== 200 || !fresh(request.headers, { etag, 'last-modified': lastModified })) return response;
    return Object.assign(cloneResponse(response), { status: 304 });
  }

  async clear({ path, version }: ClearCacheOptions): Promise<void> {
    try {
      await this.#store.flush(tagOf(path, version));
    } finally {
      this.#flights.forget();
    }
  }

  /** Reads an entry, or waits for the request that is reading or rendering it. */
  async #find(search: Search, mayLead: boolean): Promise<PageEntry | undefined> {
    const { request, key } = search;
    for (let flight, waits = 1; (flight = this.#flights.follow(key)); waits++) {
      const result = await flight;
      if (result !== 'retry') return result;
      // Don't queue behind one failed leader after another.
      if (waits === MAX_WAITS) return undefined;
    }
    const release = mayLead ? this.#flights.lead(key) : undefined;
    const entry = await this.#store.read(key).catch((error: unknown) => {
      request[EXCHANGE].report(error);
      search.hasReadFailed = true;
      return undefined;
    });
    if (entry === undefined) search.release = release;
    else release?.(entry);
    return entry;
  }

  async #miss(search: Search): Promise<CacheMiss> {
    const { request, release = () => {} } = search;
    const exchange = request[EXCHANGE];
    const substitutions = watchSubstitutions(exchange);
    let page: Page | undefined;

    // The head ends the flight even if the render goes on, as it does behind a timeout middleware.
    const finished = exchange.afterHeadSent(async (head) => {
      release(head === undefined ? 'retry' : page && (await this.#share(search, page, head, substitutions)));
    });
    // This makes `router.drain()` wait for the write.
    request[CONTEXT].defer(request, () => finished);
    // Don't wait a second time for a store that is down.
    if (!search.hasReadFailed) search.generation ??= await orReport(request, this.#store.generation());

    return {
      keep: async (response, needsAfterRoute) => {
        const copy = pageOf(response, exchange, needsAfterRoute);
        if (copy === undefined) {
          release();
          return response;
        }
        const tagged = cloneResponse(response).header('etag', copy.headers.etag);
        // The write checks the generation too, but only once a stale page has been readable for a moment.
        const isCurrent = search.generation && (await orReport(request, this.#store.isCurrent(search.generation)));
        if (isCurrent === false) release('retry');
        else page = copy;
        if (!isCurrent) search.generation = undefined;
        return tagged;
      },
    };
  }

  /** Stores a page if its head allows that. If the store has failed, the waiting requests still get the page. */
  async #share(
    search: Search,
    page: Page,
    sent: SentHead,
    { wasCutShort, replaced }: Substitutions,
  ): Promise<FlightResult> {
    const { request, owner, baseKey, generation } = search;
    // After an error or a timeout, ours or the host's, the code that would mark the page private may not have run.
    if (wasCutShort || !request[EXCHANGE].isHandled || isPersonalRequest(request, owner.options)) return undefined;
    const heads = [...[{ status: 200, headers: page.headers }, ...replaced].map(headOf), sent];
    const sentVary = varyOf(heads);
    if (sentVary === undefined) return undefined;
    const vary = this.#varyInFull(search, page, heads, sentVary);
    if (vary === undefined) return 'retry';

    const entries = new Map<string, PageEntry>([[baseKey, vary.length === 0 ? page : { vary }]]);
    if (vary.length > 0) entries.set(variantKey(baseKey, vary, search.headers), page);
    const ttl = toMilliseconds(owner.options.ttl);
    if (generation !== undefined && ttl > 0) {
      const tags = pageTagsOf(request, this.#version);
      if ((await orReport(request, this.#store.write(entries, generation, { ttl, tags }))) === false) return 'retry';
    }
    return entries.get(search.key);
  }

  /**
   * A 304 does not prove that a page is shareable: middleware often marks only a 200, or only HTML, as private. So it
   * counts only if the same body has left as a shareable 200 before. Clients that always revalidate then still refill
   * the cache.
   */
  #varyInFull({ baseKey }: Search, { body }: Page, heads: readonly SentHead[], vary: string[]): string[] | undefined {
    const id = baseKey + digest(body);
    const known = this.#sentInFull.get(id);
    if (heads.some(({ status }) => status === 304)) return known && [...new Set([...known, ...vary])].sort();
    this.#sentInFull.set(id, vary);
    if (this.#sentInFull.size > REMEMBERED_PAGES) this.#sentInFull.delete(this.#sentInFull.keys().next().value!);
    return vary;
  }
}

/** Not for HEAD, whose response may lack the body. */
function mayStoreFor(request: HttpRequest): boolean {
  return request.method === 'GET' && requestedVersion(request) === undefined;
}

/** A store's failures are reported, not thrown, so pages survive an outage. */
async function orReport<T>(request: HttpRequest, operation: Promise<T>): Promise<T | undefined> {
  try {
    return await operation;
  } catch (error) {
    request[EXCHANGE].report(error);
    return undefined;
  }
}
