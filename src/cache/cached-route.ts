import { isPlainObject } from '../common/options.js';
import type { HttpRequest } from '../http/request.js';
import type { HttpResponse } from '../http/response.js';
import type { Responder, Step } from '../http/step.js';
import type { CacheSetting, RouteCacheOptions } from './options.js';
import type { Finisher, PageCache } from './page-cache.js';

/** What one request has left for the cache to finish. */
interface Visit {
  hasMetGuard: boolean;
  readonly finishers: Finisher[];
}

/**
 * The page cache of one route. Pages are found and rendered inside the middleware and the hooks, but stored outside
 * them, where it is known what they vary by. A controller's `beforeRoute` is a guard too, and runs further in, so such
 * a page is kept and found only behind it.
 */
export class CachedRoute {
  readonly #pages: () => Promise<PageCache>;
  readonly #options: RouteCacheOptions;
  readonly #scope: string;
  readonly #visits = new WeakMap<HttpRequest, Visit>();

  constructor(pages: () => Promise<PageCache>, option: Exclude<CacheSetting, false>, scope: string) {
    this.#pages = pages;
    this.#options = (isPlainObject(option) ? option : { ttl: option }) as RouteCacheOptions;
    this.#scope = scope;
  }

  /** The outer step. It stores the page once the middleware has finished with the response. */
  readonly storeStep: Step = {
    wrap: (next) => async (request) => {
      const visit: Visit = { hasMetGuard: false, finishers: [] };
      this.#visits.set(request, visit);
      let response: HttpResponse | undefined;
      try {
        return (response = await next(request));
      } finally {
        for (const finish of visit.finishers) await finish(response);
      }
    },
  };

  /** The inner step, behind the guards. It answers with a stored page, or renders one. */
  readonly lookupStep: Step = {
    wrap: (render) => (request) =>
      this.#serve(request, this.#scope, render, () => this.#visits.get(request)!.hasMetGuard),
  };

  cacheBehindGuard(request: HttpRequest): (rest: Responder) => Promise<HttpResponse> {
    this.#visits.get(request)!.hasMetGuard = true;
    return (rest) => this.#serve(request, `${this.#scope} guarded`, rest, () => false);
  }

  async #serve(request: HttpRequest, scope: string, render: Responder, metGuard: () => boolean): Promise<HttpResponse> {
    const later = (finish: Finisher) => this.#visits.get(request)!.finishers.push(finish);
    return (await this.#pages()).serve({ request, scope, render, metGuard, later, options: this.#options });
  }
}
