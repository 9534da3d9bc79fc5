import { isPlainObject } from '../common/options.js';
import type { ActionCache, HttpRequest } from '../http/request.js';
import type { HttpResponse } from '../http/response.js';
import type { Responder, Step } from '../http/step.js';
import type { PageOwner } from './keys.js';
import type { CacheSetting, RouteCacheOptions } from './options.js';
import type { CacheHit, CacheMiss, PageCache } from './page-cache.js';

export interface CachedRouteOptions {
  readonly setting: Exclude<CacheSetting, false>;
  readonly identify: PageOwner['identify'];
  /**
   * What answers the route. A `'controller'` has the same hooks on every request. A `'dialect controller'` can depend
   * on the URL, or refuse a request in its constructor.
   */
  readonly handler: 'function' | 'controller' | 'dialect controller';
}

/** One request's use of the cache. */
interface Visit {
  readonly pages: PageCache;
  generation?: string | undefined;
  hasLookedUp: boolean;
  found?: CacheHit | CacheMiss | undefined;
  isKept?: boolean;
}

/**
 * Connects one route to the page cache. The lookup comes after the last guard that the route has in this process, and
 * nothing in the store has a say in that. For a function, that is in the route's step, behind middleware and hooks. A
 * controller has guards of its own, so it looks the page up itself, through `forAction`.
 */
export class CachedRoute implements PageOwner {
  readonly options: RouteCacheOptions;
  readonly identify: PageOwner['identify'];
  readonly #pages: () => Promise<PageCache>;
  readonly #handler: CachedRouteOptions['handler'];
  readonly #visits = new WeakMap<HttpRequest, Visit>();
  /** Only an instance shows whether a controller has a guard, as that can be a field. The first request finds out. */
  #mayHaveGuard: boolean;

  constructor(pages: () => Promise<PageCache>, { setting, identify, handler }: CachedRouteOptions) {
    this.options = (isPlainObject(setting) ? setting : { ttl: setting }) as RouteCacheOptions;
    this.identify = identify;
    this.#pages = pages;
    this.#handler = handler;
    this.#mayHaveGuard = handler !== 'function';
  }

  readonly step: Step = { wrap: (render) => (request) => this.#serve(request, render) };

  /** The cache as a controller's action uses it, or `undefined` if the step has looked the page up already. */
  forAction(request: HttpRequest, hasGuard: boolean): ActionCache | undefined {
    const visit = this.#visits.get(request);
    if (visit === undefined) return undefined;
    this.#mayHaveGuard = hasGuard || this.#handler === 'dialect controller';
    if (visit.hasLookedUp) {
      // A guard that turns up only after the lookup must not be skipped by a later hit, so its page is not stored.
      visit.isKept = hasGuard;
      return undefined;
    }
    return {
      lookUp: () => this.#lookUp(request, visit, hasGuard),
      keep: (response) => this.#keep(visit, response, true),
    };
  }

  async #serve(request: HttpRequest, render: Responder): Promise<HttpResponse> {
    const visit: Visit = { pages: await this.#pages(), hasLookedUp: false };
    this.#visits.set(request, visit);
    let hit: CacheHit | undefined;
    // Bindings run before a controller's lookup, and a clear must also count against the data that they load.
    if (this.#mayHaveGuard) visit.generation = await visit.pages.generationFor(request, this);
    else hit = await this.#lookUp(request, visit, false);
    const response = hit?.response ?? (await this.#keep(visit, await render(request), false));
    return visit.found ? visit.pages.conditional(request, response) : response;
  }

  async #lookUp(request: HttpRequest, visit: Visit, canRunAfterRoute: boolean): Promise<CacheHit | undefined> {
    visit.hasLookedUp = true;
    const found = (visit.found = await visit.pages.lookUp(request, this, {
      canRunAfterRoute,
      generation: visit.generation,
    }));
    return found && 'response' in found ? found : undefined;
  }

  /** Offers a response to the cache, if the lookup has missed. What a guard answers comes before any lookup. */
  async #keep(visit: Visit, response: HttpResponse, needsAfterRoute: boolean): Promise<HttpResponse> {
    if (visit.isKept || visit.found === undefined || !('keep' in visit.found)) return response;
    visit.isKept = true;
    return visit.found.keep(response, needsAfterRoute);
  }
}
