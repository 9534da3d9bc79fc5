import { type Awaitable, andThen } from '../../common/awaitable.js';
import type { Exchange } from '../../http/exchange.js';
import { HttpError, isHttpError, mapUriError } from '../../http/http-error.js';
import { type AnyRequest, HttpRequest } from '../../http/request.js';
import { type HttpResponse, isResponse } from '../../http/response.js';
import { noContent } from '../../http/responses.js';
import type { Responder } from '../../http/step.js';
import { ANY, type Match } from '../../matching/entry.js';
import type { Links } from '../links/links.js';
import { MountedRouteContext } from '../route-context.js';
import type { MountedScope } from '../table/mounted-scope.js';
import { nearestRoutes } from '../table/nearest-routes.js';
import type { RouteRecord } from '../table/route-record.js';
import type { RouteTable } from '../table/route-table.js';
import { preflightPipeline, routePipeline, unmatchedPipeline } from './build-pipeline.js';
import { ErrorHandlers, matchesOrMalformed } from './error-handlers.js';
import { allowedMethods, findRoute, type LookupResult, overriddenMethod } from './find-route.js';

/** How specific the router's response to an unmatched request is. A higher rank is more specific. */
export const FallbackRank = { NONE: 0, NOT_FOUND: 1, KNOWN_PATH: 2 } as const;

/** The response to use if the host framework doesn't handle the request. At rank `NONE`, the host's 404 will do. */
export interface Fallback {
  readonly rank: (typeof FallbackRank)[keyof typeof FallbackRank];
  answer(): Awaitable<HttpResponse>;
}

export type DispatchResult = HttpResponse | Fallback;

/** Maps an unmatched path to an existing route and that route's own path, which becomes `request.path`. */
export type PathAlias = (
  table: RouteTable,
  exchange: Exchange,
) => { match: Match<RouteRecord>; path: string } | undefined;

/** Matches a request and runs its route's pipeline. For an unmatched request, prepares a 404, 405 or OPTIONS reply. */
export class Dispatcher {
  readonly #table: RouteTable;
  readonly #links: Links;
  readonly #findAlias: PathAlias;

  constructor(table: RouteTable, links: Links, findAlias: PathAlias) {
    this.#findAlias = findAlias;
    this.#table = table;
    this.#links = links;
  }

  serve(exchange: Exchange): Awaitable<DispatchResult> {
    if (exchange.mountPath !== '') this.#links.seenMountPath = exchange.mountPath;
    const table = this.#table;
    const { method } = exchange;
    if (method === 'POST' && table.hasOverrides) return this.#serveOverridden(exchange);
    let found: Awaitable<LookupResult>;
    try {
      found = findRoute(table, exchange, method);
    } catch (error) {
      return this.#respondWithError(exchange, error);
    }
    if (!(found instanceof Promise)) return this.#serveFound(found, exchange, method);
    return found.then(
      (match) => this.#serveFound(match, exchange, method),
      (error: unknown) => this.#respondWithError(exchange, error),
    );
  }

  /** Like {@link serve}, but runs a fallback immediately. For callers with no host framework to defer to. */
  answer(exchange: Exchange): Awaitable<HttpResponse> {
    return andThen(this.serve(exchange), (outcome) => (isResponse(outcome) ? outcome : outcome.answer()));
  }

  /** Creates an HttpRequest for use in one of the host framework's own routes. */
  attach(exchange: Exchange): AnyRequest {
    if (exchange.mountPath !== '') this.#links.seenMountPath = exchange.mountPath;
    exchange.markHandled();
    return new HttpRequest(exchange, new MountedRouteContext(this.#links, this.#table.root), {});
  }

  async #serveOverridden(exchange: Exchange): Promise<DispatchResult> {
    // If the body can't be read for `_method`, hold the error: a POST route, ours or the host's, may still accept it.
    let bodyError: HttpError | undefined;
    let method = 'POST';
    let found: LookupResult;
    try {
      method = await overriddenMethod(this.#table, exchange);
    } catch (error) {
      if (!isHttpError(error)) throw error;
      bodyError = error;
    }
    try {
      found = await findRoute(this.#table, exchange, method);
    } catch (error) {
      return this.#respondWithError(exchange, error);
    }
    if (found !== null || bodyError === undefined) return this.#serveFound(found, exchange, method);
    return { rank: FallbackRank.KNOWN_PATH, answer: () => this.#respondWithError(exchange, bodyError) };
  }

  #serveFound(found: LookupResult, exchange: Exchange, method: string): Awaitable<DispatchResult> {
    const requestedMethod = method === 'OPTIONS' ? exchange.headers['access-control-request-method'] : undefined;
    if (requestedMethod !== undefined && (found === null || found.route.methods.includes(ANY))) {
      return this.#preflight(found, exchange, requestedMethod.toUpperCase());
    }
    return found ? this.#run(found, exchange, method) : this.#fallback(exchange);
  }

  #run(
    { route, params }: Match<RouteRecord>,
    exchange: Exchange,
    method: string,
    path = exchange.path,
  ): Awaitable<HttpResponse> {
    exchange.setMatchedRoute(route, params);
    return (route.pipeline ??= routePipeline(route, this.#links)).run(exchange, params, method, path);
  }

  /** Runs a preflight through only the CORS middleware of the route that matches its requested method. */
  async #preflight(found: LookupResult, exchange: Exchange, requestedMethod: string): Promise<DispatchResult> {
    const table = this.#table;
    let target: LookupResult;
    try {
      target = await findRoute(table, exchange, requestedMethod);
    } catch (error) {
      return this.#respondWithError(exchange, error);
    }
    const answer = async () =>
      noContent().header('allow', (await allowedMethods(table, exchange)).join(', ') || undefined);
    const pipeline = target && preflightPipeline(target.route, this.#links, answer);
    if (pipeline) return pipeline.run(exchange, target!.params, 'OPTIONS', exchange.path);
    return found ? this.#run(found, exchange, 'OPTIONS') : this.#fallback(exchange);
  }

  #fallback(exchange: Exchange): Awaitable<Fallback> {
    return andThen(allowedMethods(this.#table, exchange), (allowed): Fallback => {
      if (allowed.length === 0) return this.#aliasFallback(exchange) ?? this.#notFound(exchange);
      const allow = allowed.join(', ');
      const answer = () =>
        exchange.method === 'OPTIONS'
          ? this.#respondUnmatched(exchange, () => noContent().header('allow', allow))
          : this.#respondWithError(exchange, new HttpError(405, undefined, { headers: { allow } }));
      return { rank: FallbackRank.KNOWN_PATH, answer };
    });
  }

  #aliasFallback(exchange: Exchange): Fallback | undefined {
    const alias = this.#findAlias(this.#table, exchange);
    return (
      alias && {
        rank: FallbackRank.KNOWN_PATH,
        answer: () => this.#run(alias.match, exchange, exchange.method, alias.path),
      }
    );
  }

  #notFound(exchange: Exchange): Fallback {
    const isDevelopment = process.env.NODE_ENV === 'development';
    const scopesWithHandlers = this.#scopesContaining(
      exchange,
      ({ definition }) => definition.errorHandlers.length > 0,
    );
    const isHandled =
      scopesWithHandlers.length > 0 &&
      new ErrorHandlers(scopesWithHandlers, { hasRoute: false }).scopeFor(exchange.path) !== undefined;
    const answer = () =>
      this.#respondWithError(exchange, isDevelopment ? this.#explainMiss(exchange) : new HttpError(404));
    return { rank: isDevelopment || isHandled ? FallbackRank.NOT_FOUND : FallbackRank.NONE, answer };
  }

  #explainMiss({ method, path }: Exchange): HttpError {
    const nearest = nearestRoutes(this.#table.routes, path).map(
      (route) => `${route.methods.join('|')} ${route.pattern}`,
    );
    const hint = nearest.length > 0 ? ` The nearest: ${nearest.join(', ')}.` : '';
    return new HttpError(404, `No route matches ${method} ${path}.${hint}`);
  }

  #respondWithError(exchange: Exchange, error: unknown): Awaitable<HttpResponse> {
    return this.#respondUnmatched(exchange, () => {
      throw mapUriError(error);
    });
  }

  /** Responds using the error handlers and processors of every router and group that contains the path. */
  #respondUnmatched(exchange: Exchange, answer: Responder): Awaitable<HttpResponse> {
    const scopes = this.#scopesContaining(
      exchange,
      ({ definition }) => definition.errorHandlers.length + definition.processors.length > 0,
    );
    return unmatchedPipeline(scopes, exchange.path, this.#links, answer).run(
      exchange,
      {},
      exchange.method,
      exchange.path,
    );
  }

  #scopesContaining(exchange: Exchange, predicate: (scope: MountedScope) => boolean): MountedScope[] {
    return this.#table.scopes.filter(
      (scope) =>
        predicate(scope) &&
        scope.host?.match(exchange.host) !== null &&
        matchesOrMalformed(() => scope.splitPath(exchange.path) !== null),
    );
  }
}
