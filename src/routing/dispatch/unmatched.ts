import { isDeepStrictEqual } from 'node:util';
import { type Awaitable, andThen } from '../../common/awaitable.js';
import { errorPage } from '../../http/error-page.js';
import type { Exchange } from '../../http/exchange.js';
import { HttpError, mapUriError } from '../../http/http-error.js';
import { allowHeader } from '../../http/methods.js';
import type { HttpResponse, ResponseHeaders } from '../../http/response.js';
import { noContent } from '../../http/responses.js';
import type { Responder } from '../../http/step.js';
import type { Links } from '../links/links.js';
import type { MountedScope } from '../table/mounted-scope.js';
import { nearestRoutes } from '../table/nearest-routes.js';
import type { ScopeDefinition } from '../table/scope-definition.js';
import { unmatchedPipeline } from './build-pipeline.js';
import { ErrorHandlers, matchesOrMalformed } from './error-handlers.js';
import { type FallbackOffer, FallbackRank } from './fallback.js';
import { ignoredOverride } from './find-route.js';

/** One router's answers to a request that runs none of its routes: a 404, a 405, an OPTIONS reply or an error. */
export class UnmatchedRequest {
  readonly #links: Links;
  readonly #exchange: Exchange;

  constructor(links: Links, exchange: Exchange) {
    this.#links = links;
    this.#exchange = exchange;
  }

  /** The offer for a path that has routes, but only for the `allowed` methods. */
  wrongMethod(allowed: readonly string[]): Awaitable<FallbackOffer> {
    const exchange = this.#exchange;
    const ignored = isDevelopment() ? ignoredOverride(this.#links.table, exchange) : undefined;
    return andThen(ignored, (method) => ({
      rank: FallbackRank.KNOWN_PATH,
      allowed,
      answer: (methods) => {
        const allow = allowHeader(methods);
        if (exchange.method === 'OPTIONS') return this.#respond(() => noContent().header('allow', allow));
        return this.respondWithError(new HttpError(405, method && overrideIsOff(method), { headers: { allow } }));
      },
    }));
  }

  /** The offer for a path that has no routes. */
  notFound(): FallbackOffer {
    if (isDevelopment())
      return { rank: FallbackRank.NOT_FOUND, answer: () => this.respondWithError(this.#explainMiss()) };
    const answer = () => this.respondWithError(new HttpError(404));
    const handling = this.#scopesWith(({ errorHandlers }) => errorHandlers.length > 0);
    if (handling.length > 0 && new ErrorHandlers(handling, { hasRoute: false }).scopeFor(this.#exchange.path))
      return { rank: FallbackRank.NOT_FOUND, answer };
    if (this.#scopesWith(({ processors }) => processors.length > 0).length === 0)
      return { rank: FallbackRank.NONE, answer };
    const headersForHost = (response: HttpResponse) =>
      addedHeaders(errorPage(new HttpError(404), this.#exchange), response);
    return { rank: FallbackRank.PROCESSED, answer, headersForHost };
  }

  respondWithError(error: unknown): Awaitable<HttpResponse> {
    return this.#respond(() => {
      throw mapUriError(error);
    });
  }

  /** Responds using the error handlers and processors of every router and group that contains the path. */
  #respond(answer: Responder): Awaitable<HttpResponse> {
    const exchange = this.#exchange;
    const { method, path } = exchange;
    const scopes = this.#scopesWith(({ errorHandlers, processors }) => errorHandlers.length + processors.length > 0);
    return unmatchedPipeline(scopes, path, this.#links, answer).run(exchange, {}, method, path);
  }

  #explainMiss(): HttpError {
    const { method, path } = this.#exchange;
    const nearest = nearestRoutes(this.#links.table.routes, path).map(
      (route) => `${route.methods.join('|')} ${route.pattern}`,
    );
    const hint = nearest.length > 0 ? ` The nearest: ${nearest.join(', ')}.` : '';
    return new HttpError(404, `No route matches ${method} ${path}.${hint}`);
  }

  /** The routers and groups that contain the request and pass a test. */
  #scopesWith(test: (definition: ScopeDefinition) => boolean): MountedScope[] {
    const exchange = this.#exchange;
    return this.#links.table.scopes.filter(
      (scope) =>
        test(scope.definition) &&
        scope.host?.match(exchange.host) !== null &&
        matchesOrMalformed(() => scope.splitPath(exchange.path) !== null),
    );
  }
}

function isDevelopment(): boolean {
  return process.env.NODE_ENV === 'development';
}

function overrideIsOff(method: string): string {
  return (
    `This POST asks for ${method} with _method, but methodOverride is off. ` +
    'Set methodOverride: true on the router or on the route.'
  );
}

/** Returns the headers that `processed` has gained, or `undefined` if its status or its content has changed. */
function addedHeaders(original: HttpResponse, processed: HttpResponse): ResponseHeaders | undefined {
  const contentOf = ({ status, headers, body }: HttpResponse) => [status, headers['content-type'], body];
  if (!isDeepStrictEqual(contentOf(original), contentOf(processed))) return undefined;
  const added = Object.entries(processed.headers).filter(
    ([name, value]) => !isDeepStrictEqual(original.headers[name], value),
  );
  return Object.fromEntries(added);
}
