import { type Awaitable, andThen } from '../common/awaitable.js';
import type { Exchange } from '../http/exchange.js';
import { asBadEscape, HttpError, isHttpError } from '../http/http-error.js';
import type { Step } from '../http/middleware.js';
import { type AnyRequest, HttpRequest } from '../http/request.js';
import { type HttpResponse, isResponse } from '../http/response.js';
import { noContent } from '../http/responses.js';
import { ANY, type Match } from '../matching/entry.js';
import { archivedPage } from './archived-pages.js';
import { pipelineOf, preflightOf, processorsOf } from './chain.js';
import { ErrorHandlers, orBroken } from './error-handlers.js';
import { allowedMethods, type Found, findRoute, overriddenMethod } from './finder.js';
import type { Links } from './links.js';
import { nearestRoutes } from './nearest-routes.js';
import { Pipeline } from './pipeline.js';
import type { Place } from './place.js';
import type { RouteRecord } from './route-record.js';
import { Services } from './services.js';
import type { RouteTable } from './table.js';

/** How much the router has to say about a request that matched no route. */
export const Claim = { NONE: 0, NOT_FOUND: 1, KNOWN_PATH: 2 } as const;

/** The answer to give if the host has none. With `Claim.NONE` the host's own 404 is as good. */
export interface Fallback {
  readonly claim: (typeof Claim)[keyof typeof Claim];
  answer(): Awaitable<HttpResponse>;
}

export type Outcome = HttpResponse | Fallback;

/** Takes a request to its route's pipeline, or works out what to say without one. */
export class Dispatcher {
  readonly #table: RouteTable;
  readonly #links: Links;

  constructor(table: RouteTable, links: Links) {
    this.#table = table;
    this.#links = links;
  }

  serve(exchange: Exchange): Awaitable<Outcome> {
    if (exchange.mountPath !== '') this.#links.seenMountPath = exchange.mountPath;
    const table = this.#table;
    const { method } = exchange;
    if (method === 'POST' && table.hasOverrides) return this.#serveOverridden(exchange);
    let found: Awaitable<Found>;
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
    exchange.finish();
    return new HttpRequest(exchange, new Services(this.#links, this.#table.root), {});
  }

  async #serveOverridden(exchange: Exchange): Promise<Outcome> {
    // A form that cannot be looked into may still suit a POST route, be it ours or the host's.
    let unreadable: HttpError | undefined;
    let method = 'POST';
    let found: Found;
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
    return { claim: Claim.KNOWN_PATH, answer: () => this.#refuse(exchange, unreadable) };
  }

  #serveFound(found: Found, exchange: Exchange, method: string): Awaitable<Outcome> {
    const wanted = method === 'OPTIONS' ? exchange.headers['access-control-request-method'] : undefined;
    if (wanted !== undefined && (found === null || found.route.methods.includes(ANY))) {
      return this.#preflight(found, exchange, wanted.toUpperCase());
    }
    return found ? this.#run(found, exchange, method) : this.#fallback(exchange);
  }

  #run({ route, params }: Match<RouteRecord>, exchange: Exchange, method: string): Awaitable<HttpResponse> {
    exchange.announce(route, params);
    return (route.pipeline ??= pipelineOf(route, this.#links)).run(exchange, params, method);
  }

  /** A preflight goes through the CORS middleware of the route that it asks about, and through nothing else. */
  async #preflight(found: Found, exchange: Exchange, wanted: string): Promise<Outcome> {
    const table = this.#table;
    let target: Found;
    try {
      target = await findRoute(table, exchange, wanted);
    } catch (error) {
      return this.#refuse(exchange, error);
    }
    const answer = async () =>
      noContent().header('allow', (await allowedMethods(table, exchange)).join(', ') || undefined);
    const pipeline = target && preflightOf(target.route, this.#links, answer);
    if (pipeline) return pipeline.run(exchange, target!.params, 'OPTIONS');
    return found ? this.#run(found, exchange, 'OPTIONS') : this.#fallback(exchange);
  }

  #fallback(exchange: Exchange): Awaitable<Fallback> {
    return andThen(allowedMethods(this.#table, exchange), (allowed): Fallback => {
      if (allowed.length === 0) return this.#archived(exchange) ?? this.#notFound(exchange);
      const allow = allowed.join(', ');
      const answer = () =>
        exchange.method === 'OPTIONS'
          ? this.#withoutRoute(exchange, () => noContent().header('allow', allow))
          : this.#refuse(exchange, new HttpError(405, undefined, { headers: { allow } }));
      return { claim: Claim.KNOWN_PATH, answer };
    });
  }

  /** The request runs as one for the page itself, so that the page's guards see it. */
  #archived(exchange: Exchange): Fallback | undefined {
    const page = archivedPage(this.#table, exchange);
    if (page === undefined) return undefined;
    const answer = () =>
      this.#run(page.match, Object.assign(exchange, { path: page.path, pageVersion: page.version }), exchange.method);
    return { claim: Claim.KNOWN_PATH, answer };
  }

  #notFound(exchange: Exchange): Fallback {
    const explains = process.env.NODE_ENV === 'development';
    const handling = this.#placesAround(exchange, ({ scope }) => scope.errorHandlers.length > 0);
    const isHandled =
      handling.length > 0 && new ErrorHandlers(handling, { hasRoute: false }).placeFor(exchange.path) !== undefined;
    const answer = () => this.#refuse(exchange, explains ? this.#explainMiss(exchange) : new HttpError(404));
    return { claim: explains || isHandled ? Claim.NOT_FOUND : Claim.NONE, answer };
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
  #withoutRoute(exchange: Exchange, chain: Step): Awaitable<HttpResponse> {
    const places = this.#placesAround(
      exchange,
      ({ scope }) => scope.errorHandlers.length + scope.processors.length > 0,
    );
    const { root } = this.#table;
    const errors = new ErrorHandlers(places, { hasRoute: false });
    const services = new Services(this.#links, errors.placeFor(exchange.path) ?? places.at(-1) ?? root);
    const processors = processorsOf([...new Set([root, ...places])]);
    return new Pipeline({ services, chain, errors, processors }).run(exchange, {}, exchange.method);
  }

  #placesAround(exchange: Exchange, matters: (place: Place) => boolean): Place[] {
    return this.#table.places.filter(
      (place) =>
        matters(place) &&
        place.host?.match(exchange.host) !== null &&
        orBroken(() => place.enter(exchange.path) !== null),
    );
  }
}
