import { type Awaitable, andThen } from '../../common/awaitable.js';
import type { Exchange } from '../../http/exchange.js';
import { type HttpError, isHttpError } from '../../http/http-error.js';
import { allowHeader } from '../../http/methods.js';
import { type AnyRequest, HttpRequest } from '../../http/request.js';
import { type HttpResponse, isResponse } from '../../http/response.js';
import { noContent } from '../../http/responses.js';
import { ANY, type Match } from '../../matching/entry.js';
import type { Links } from '../links/links.js';
import { MountedRouteContext } from '../route-context.js';
import type { RouteRecord } from '../table/route-record.js';
import type { RouteTable } from '../table/route-table.js';
import { preflightPipeline, routePipeline } from './build-pipeline.js';
import { answerNow, type Fallback, type FallbackOffer, FallbackRank } from './fallback.js';
import { allowedMethods, findRoute, type LookupResult, overriddenMethod } from './find-route.js';
import { UnmatchedRequest } from './unmatched.js';

export type DispatchResult = HttpResponse | Fallback;

/** Maps an unmatched path to an existing route and that route's own path, which becomes `request.path`. */
export type PathAlias = (
  table: RouteTable,
  exchange: Exchange,
) => { match: Match<RouteRecord>; path: string } | undefined;

/** Matches a request and runs its route's pipeline. For an unmatched request, returns a fallback. */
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
    if (method === 'POST' && table.hasOverrides) return this.#counted(this.#serveOverridden(exchange));
    let found: Awaitable<LookupResult>;
    try {
      found = findRoute(table, exchange, method);
    } catch (error) {
      return this.#respondWithError(exchange, error);
    }
    if (!(found instanceof Promise)) return this.#serveFound(found, exchange, method);
    return this.#counted(
      found.then(
        (match) => this.#serveFound(match, exchange, method),
        (error: unknown) => this.#respondWithError(exchange, error),
      ),
    );
  }

  /** Like {@link serve}, but runs a fallback immediately. For callers with no host framework to defer to. */
  answer(exchange: Exchange): Awaitable<HttpResponse> {
    return andThen(this.serve(exchange), (outcome) => (isResponse(outcome) ? outcome : answerNow(outcome)));
  }

  /** Creates an HttpRequest for use in one of the host framework's own routes. */
  attach(exchange: Exchange): AnyRequest {
    if (exchange.mountPath !== '') this.#links.seenMountPath = exchange.mountPath;
    exchange.markHandled();
    return new HttpRequest(exchange, new MountedRouteContext(this.#links, this.#table.root), {});
  }

  /** Makes `router.drain()` wait for a request whose route is not known yet. */
  #counted(outcome: Promise<DispatchResult>): Promise<DispatchResult> {
    const batch = this.#table.root.rootSettings.workload.enter();
    return outcome.finally(() => batch.leave());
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
    const answer = () => this.#respondWithError(exchange, bodyError);
    return { offer: () => ({ rank: FallbackRank.KNOWN_PATH, answer }) };
  }

  #serveFound(found: LookupResult, exchange: Exchange, method: string): Awaitable<DispatchResult> {
    const requestedMethod = method === 'OPTIONS' ? exchange.headers['access-control-request-method'] : undefined;
    if (requestedMethod !== undefined && (found === null || found.route.methods.includes(ANY))) {
      return this.#preflight(found, exchange, requestedMethod.toUpperCase());
    }
    if (found === null) return this.#fallback(exchange);
    // A more specific route of the host's keeps its path. Ours answers only if that one does not.
    if (this.#table.adopted?.outranks(found.route, exchange.method, exchange))
      return this.#yield(found, exchange, method);
    return this.#run(found, exchange, method);
  }

  #yield(found: Match<RouteRecord>, exchange: Exchange, method: string): Fallback {
    return { offer: () => ({ rank: FallbackRank.KNOWN_PATH, answer: () => this.#run(found, exchange, method) }) };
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
    const answer = async () => {
      const allowed = await allowedMethods(table, exchange);
      return noContent().header('allow', allowed.length > 0 ? allowHeader(allowed) : undefined);
    };
    const pipeline = target && preflightPipeline(target.route, this.#links, answer);
    if (pipeline) return pipeline.run(exchange, target!.params, 'OPTIONS', exchange.path);
    return found ? this.#run(found, exchange, 'OPTIONS') : this.#fallback(exchange);
  }

  #fallback(exchange: Exchange): Fallback {
    return { offer: () => this.#offer(exchange) };
  }

  #offer(exchange: Exchange): Awaitable<FallbackOffer> {
    const unmatched = new UnmatchedRequest(this.#links, exchange);
    const offerFor = (allowed: string[]): Awaitable<FallbackOffer> => {
      if (allowed.length > 0) return unmatched.wrongMethod(allowed);
      const alias = this.#findAlias(this.#table, exchange);
      if (alias === undefined) return unmatched.notFound();
      return {
        rank: FallbackRank.KNOWN_PATH,
        answer: () => this.#run(alias.match, exchange, exchange.method, alias.path),
      };
    };
    return andThen(allowedMethods(this.#table, exchange), offerFor);
  }

  #respondWithError(exchange: Exchange, error: unknown): Awaitable<HttpResponse> {
    return new UnmatchedRequest(this.#links, exchange).respondWithError(error);
  }
}
