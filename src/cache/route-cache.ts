import { isPlainObject } from '../common/options.js';
import type { Step } from '../http/middleware.js';
import type { HttpRequest } from '../http/request.js';
import type { HttpResponse } from '../http/response.js';
import type { PageCacheOptions, RouteCacheOption } from './options.js';
import type { PageCache } from './page-cache.js';

/**
 * The page cache of one route. It stands inside the middleware and the hooks. A controller's `beforeRoute` is a guard
 * too, but runs further in, so such a page is stored and found only behind it.
 */
export class RouteCache {
  readonly #pages: () => Promise<PageCache>;
  readonly #options: PageCacheOptions;
  readonly #scope: string;
  readonly #guarded = new WeakSet<HttpRequest>();

  constructor(pages: () => Promise<PageCache>, option: Exclude<RouteCacheOption, false>, scope: string) {
    this.#pages = pages;
    this.#options = (isPlainObject(option) ? option : { ttl: option }) as PageCacheOptions;
    this.#scope = scope;
  }

  around(render: Step): Step {
    return async (request) => {
      const passedGuard = () => this.#guarded.has(request);
      return (await this.#pages()).serve({ request, render, passedGuard, options: this.#options, scope: this.#scope });
    };
  }

  async behindGuard(request: HttpRequest, render: Step): Promise<HttpResponse> {
    this.#guarded.add(request);
    return (await this.#pages()).serve({ request, render, options: this.#options, scope: `${this.#scope} guarded` });
  }
}
