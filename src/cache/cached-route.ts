import { isPlainObject } from '../common/options.js';
import type { HttpRequest } from '../http/request.js';
import type { HttpResponse } from '../http/response.js';
import type { Responder, Step } from '../http/step.js';
import type { CacheSetting, RouteCacheOptions } from './options.js';
import type { PageCache, StoreCallback } from './page-cache.js';

/** Per-request state shared by the lookup step and the store step. */
interface CacheState {
  hasRunGuard: boolean;
  readonly storeCallbacks: StoreCallback[];
}

/**
 * Connects one route to the page cache. Lookup and rendering happen inside the middleware and hooks, so guards also run
 * on a cache hit. Storing happens outside them, once the final `Vary` header is known.
 *
 * A controller's `beforeRoute` is also a guard, but it runs inside the lookup step. For such routes the lookup step
 * stores only a GUARDED marker, and `cacheBehindGuard` caches the page itself.
 */
export class CachedRoute {
  readonly #pages: () => Promise<PageCache>;
  readonly #options: RouteCacheOptions;
  readonly #namespace: string;
  readonly #states = new WeakMap<HttpRequest, CacheState>();

  constructor(pages: () => Promise<PageCache>, option: Exclude<CacheSetting, false>, namespace: string) {
    this.#pages = pages;
    this.#options = (isPlainObject(option) ? option : { ttl: option }) as RouteCacheOptions;
    this.#namespace = namespace;
  }

  /** The outer step. It stores the page once the middleware has finished with the response. */
  readonly storeStep: Step = {
    wrap: (next) => async (request) => {
      const state: CacheState = { hasRunGuard: false, storeCallbacks: [] };
      this.#states.set(request, state);
      let response: HttpResponse | undefined;
      try {
        return (response = await next(request));
      } finally {
        for (const callback of state.storeCallbacks) await callback(response);
      }
    },
  };

  /** The inner step, which runs after the guards. It serves the cached page, or renders one on a cache miss. */
  readonly lookupStep: Step = {
    wrap: (render) => (request) =>
      this.#serve(request, this.#namespace, render, () => this.#states.get(request)!.hasRunGuard),
  };

  /** Returns a wrapper that caches what runs after `beforeRoute`. */
  cacheBehindGuard(request: HttpRequest): (render: Responder) => Promise<HttpResponse> {
    this.#states.get(request)!.hasRunGuard = true;
    return (render) => this.#serve(request, `${this.#namespace} guarded`, render, () => false);
  }

  async #serve(
    request: HttpRequest,
    namespace: string,
    render: Responder,
    ranGuard: () => boolean,
  ): Promise<HttpResponse> {
    const afterMiddleware = (callback: StoreCallback) => this.#states.get(request)!.storeCallbacks.push(callback);
    return (await this.#pages()).serve({
      request,
      namespace,
      render,
      ranGuard,
      afterMiddleware,
      options: this.#options,
    });
  }
}
