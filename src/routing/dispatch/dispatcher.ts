import { type Awaitable, andThen } from '../../common/awaitable.js';
import type { Exchange } from '../../http/exchange.js';
import { asBadEscape, HttpError, isHttpError } from '../../http/http-error.js';
import { type AnyRequest, HttpRequest } from '../../http/request.js';
import { type HttpResponse, isResponse } from '../../http/response.js';
import { noContent } from '../../http/responses.js';
import type { Responder } from '../../http/step.js';
import { ANY, type Match } from '../../matching/entry.js';
import type { Links } from '../links/links.js';
import { RouteContext } from '../route-context.js';
import type { MountedScope } from '../table/mounted-scope.js';
import { nearestRoutes } from '../table/nearest-routes.js';
import type { RouteRecord } from '../table/route-record.js';
import type { RouteTable } from '../table/route-table.js';
import { preflightPipeline, routePipeline, unmatchedPipeline } from './build-pipeline.js';
import { ErrorHandlers, matchesOrMalformed } from './error-handlers.js';
import { allowedMethods, findRoute, type LookupResult, overriddenMethod } from './find-route.js';

/** How much the router has to say about a request that matched no route. */
export const FallbackRank = { NONE: 0, NOT_FOUND: 1, KNOWN_PATH: 2 } as const;

/** The answer to give if the host has none. With `Claim.NONE` the host's own 404 is as good. */
export interface Fallback {
  readonly rank: (typeof FallbackRank)[keyof typeof FallbackRank];
  answer(): Awaitable<HttpResponse>;
}

export type Outcome = HttpResponse | Fallback;

/** Finds an existing route that serves an unmatched path under another path, which becomes `request.path`. */
export type PathAlias = (
  table: RouteTable,
  exchange: Exchange,
) => { match: Match<RouteRecord>; path: string } | undefined;

/** Takes a request to its route's pipeline, or works out what to say without one. */
export class Dispatcher {
  readonly #table: RouteTable;
  readonly #links: Links;
  readonly #findAlias: PathAlias;

  constructor(table: RouteTable, links: Links, findAlias: PathAlias) {
    this.#findAlias = findAlias;
    this.#table = table;
    this.#links = links;
  }

  serve(exchange: Exchange): Awaitable<Outcome> {
    if (exchange.mountPath !== '') this.#links.seenMountPath = exchange.mountPath;
    const table = this.#table;
    const { method } = exchange;
    if (method === 'POST' && table.hasOverrides) return this.#serveOverridden(exchange);
    let found: Awaitable<LookupResult>;
    try {
      found = findRoute(table, exchange, method);
    } catch (error) {
      return this.#refuse(exchange, error);
    }
    if (!(found instanceof Promise)) return this.#serveFound(found, exchange, method);
    return found.then(
      (match) => this.#serveFound(match, exchange, method),
      (error: unknown) => this.#refuse(exchange, error),
    );
  }

  /** Like {@link serve}, where there is no host to ask first. */
  answer(exchange: Exchange): Awaitable<HttpResponse> {
    return andThen(this.serve(exchange), (outcome) => (isResponse(outcome) ? outcome : outcome.answer()));
  }

  /** A request object for a route of the host's own. */
  attach(exchange: Exchange): AnyRequest {
    if (exchange.mountPath !== '') this.#links.seenMountPath = exchange.mountPath;
    exchange.markHandled();
    return new HttpRequest(exchange, new RouteContext(this.#links, this.#table.root), {});
  }

  async #serveOverridden(exchange: Exchange): Promise<Outcome> {
    // A form that cannot be looked into may still suit a POST route, be it ours or the host's.
    let unreadable: HttpError | undefined;
    let method = 'POST';
    let found: LookupResult;
    try {
      method = await overriddenMethod(this.#table, exchange);
    } catch (error) {
      if (!isHttpError(error)) throw error;
      unreadable = error;
    }
    try {
      found = await findRoute(this.#table, exchange, method);
    } catch (error) {
      return this.#refuse(exchange, error);
    }
    if (found !== null || unreadable === undefined) return this.#serveFound(found, exchange, method);
    return { rank: FallbackRank.KNOWN_PATH, answer: () => this.#refuse(exchange, unreadable) };
  }

  #serveFound(found: LookupResult, exchange: Exchange, method: string): Awaitable<Outcome> {
    const wanted = method === 'OPTIONS' ? exchange.headers['access-control-request-method'] : undefined;
    if (wanted !== undefined && (found === null || found.route.methods.includes(ANY))) {
      return this.#preflight(found, exchange, wanted.toUpperCase());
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

  /** A preflight goes through the CORS middleware of the route that it asks about, and through nothing else. */
  async #preflight(found: LookupResult, exchange: Exchange, wanted: string): Promise<Outcome> {
    const table = this.#table;
    let target: LookupResult;
    try {
      target = await findRoute(table, exchange, wanted);
    } catch (error) {
      return this.#refuse(exchange, error);
    }
    const answer = async () =>
      noContent().header('allow', (await allowedMethods(table, exchange)).join(', ') || undefined);
    const pipeline = target && preflightPipeline(target.route, this.#links, answer);
    if (pipeline) return pipeline.run(exchange, target!.params, 'OPTIONS', exchange.path);
    return found ? this.#run(found, exchange, 'OPTIONS') : this.#fallback(exchange);
  }

  #fallback(exchange: Exchange): Awaitable<Fallback> {
    return andThen(allowedMethods(this.#table, exchange), (allowed): Fallback => {
      if (allowed.length === 0) return this.#aliased(exchange) ?? this.#notFound(exchange);
      const allow = allowed.join(', ');
      const answer = () =>
        exchange.method === 'OPTIONS'
          ? this.#withoutRoute(exchange, () => noContent().header('allow', allow))
          : this.#refuse(exchange, new HttpError(405, undefined, { headers: { allow } }));
      return { rank: FallbackRank.KNOWN_PATH, answer };
    });
  }

  #aliased(exchange: Exchange): Fallback | undefined {
    const alias = this.#findAlias(this.#table, exchange);
    return (
      alias && {
        rank: FallbackRank.KNOWN_PATH,
        answer: () => this.#run(alias.match, exchange, exchange.method, alias.path),
      }
    );
  }

  #notFound(exchange: Exchange): Fallback {
    const explains = process.env.NODE_ENV === 'development';
    const handling = this.#scopesAround(exchange, ({ definition }) => definition.errorHandlers.length > 0);
    const isHandled =
      handling.length > 0 && new ErrorHandlers(handling, { hasRoute: false }).scopeFor(exchange.path) !== undefined;
    const answer = () => this.#refuse(exchange, explains ? this.#explainMiss(exchange) : new HttpError(404));
    return { rank: explains || isHandled ? FallbackRank.NOT_FOUND : FallbackRank.NONE, answer };
  }

  #explainMiss({ method, path }: Exchange): HttpError {
    const nearest = nearestRoutes(this.#table.routes, path).map(
      (route) => `${route.methods.join('|')} ${route.pattern}`,
    );
    const hint = nearest.length > 0 ? ` The nearest: ${nearest.join(', ')}.` : '';
    return new HttpError(404, `No route matches ${method} ${path}.${hint}`);
  }

  #refuse(exchange: Exchange, error: unknown): Awaitable<HttpResponse> {
    return this.#withoutRoute(exchange, () => {
      throw asBadEscape(error);
    });
  }

  /** Answers with the error handlers and the processors of every router and group that the path lies in. */
  #withoutRoute(exchange: Exchange, answer: Responder): Awaitable<HttpResponse> {
    const scopes = this.#scopesAround(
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

  #scopesAround(exchange: Exchange, matters: (scope: MountedScope) => boolean): MountedScope[] {
    return this.#table.scopes.filter(
      (scope) =>
        matters(scope) &&
        scope.host?.match(exchange.host) !== null &&
        matchesOrMalformed(() => scope.enter(exchange.path) !== null),
    );
  }
}
