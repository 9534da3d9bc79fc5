import type { IncomingMessage, ServerResponse } from 'node:http';
import type { ErrorRequestHandler, IRoute, NextFunction, Request, Response } from 'express';
import { type ExpressRoute, functionOfLayer } from '../../src/adoption/hosts/express-layers.js';
import type { WithCall } from '../../src/adoption/with-call.js';
import { asError } from '../../src/http/as-error.js';
import type { AnyRequest, HttpRequest } from '../../src/http/request.js';
import type { HttpResponse } from '../../src/http/response.js';
import { sharedStateOf } from '../../src/http/shared-state.js';
import { isAnswer } from '../../src/routing/dispatch/error-handlers.js';
import { hostResponse, isHostResponse } from '../shared/host-response.js';
import { locateWithCall } from '../shared/with.js';
import { ExpressExchange } from './exchange.js';

/** The middleware that `router.with()` returns. */
export interface ExpressWithMiddleware<Routing = AnyRequest> {
  // These are not Express's types, so that Express still infers `req.params` from the route's path.
  /** Runs the steps that the options ask for, and then the route's next handler unless one of them refuses. */
  (req: IncomingMessage, res: ServerResponse, next: (error?: unknown) => void): void;
  /**
   * Returns `req.routing`, with the types of the bound `params` and the validated `data`.
   *
   * @throws `E_NOT_A_REQUEST` if the request has not passed this middleware.
   * @example
   * const post = router.with({ bind: { post: Post } });
   * app.get('/posts/:post', post, (req, res) => res.send(post.of(req).params.post.title));
   */
  of(req: IncomingMessage): Routing;
}

export function expressWithMiddleware(call: WithCall): ExpressWithMiddleware<HttpRequest> {
  const hasMiddleware = (call.options.middleware?.length ?? 0) > 0;

  function bothwaysWith(req: Request, res: Response, next: NextFunction): void {
    const { params, next: routerNext } = req;
    // Express leaves `req.route` set after a route has passed the request on. Only a route has a `next` of its own.
    const route = next !== routerNext && (req.route as IRoute | undefined)?.stack ? (req.route as IRoute) : undefined;

    const proceed = (request: HttpRequest) =>
      new Promise<HttpResponse>((resolve, reject) => {
        // Wrapped middleware in the list may have replaced `params` and `next`.
        Object.assign(req, { routing: request, params, next: routerNext });
        // Listed middleware may change or replace the response, so it is held. Otherwise it leaves as it is written.
        if (hasMiddleware) exchange.captureResponse(resolve);
        exchange.onClose(() => resolve(hostResponse(res)));
        if (route) {
          interceptErrors(req, route, (error, passOn) => {
            if (!(error instanceof Error) || !(hasMiddleware || isAnswer(error))) return passOn(error);
            exchange.downstream = passOn;
            reject(error);
          });
        }
        next();
      });
    const pattern = route && String(route.path);
    const paths = { mountPath: req.baseUrl ?? '', path: req.path ?? '' };
    const hostMatch = { ...paths, params: joinWildcards(params), pattern, routeKey: route, passKey: route, proceed };
    const { location, run } = locateWithCall(call, req.method, req.originalUrl, hostMatch);
    const exchange: ExpressExchange = new ExpressExchange(req, res, next, location);

    // A plain `next()` would run the handler without the remaining checks. So would `next('route')` in `app.use()`.
    exchange.leaveRoute = (signal) => {
      const isOnRoute = (route as ExpressRoute | undefined)?.stack.some((one) => functionOfLayer(one) === bothwaysWith);
      exchange.downstream(isOnRoute && signal !== 'router' ? 'route' : 'router');
    };

    const send = (response: HttpResponse) => {
      if (exchange.isHeld || !isHostResponse(response)) exchange.send(response);
    };
    const fail = (error: unknown) => {
      exchange.discardHeldResponse();
      exchange.downstream(asError(error));
    };
    new Promise<HttpResponse>((resolve) => resolve(run(exchange))).then(send).catch(fail);
  }
  const of = (req: IncomingMessage) => call.requestOf(req);
  return Object.assign(bothwaysWith, { of }) as ExpressWithMiddleware<HttpRequest>;
}

/** Express 5 gives a wildcard as a list of segments. Bindings and links take it as text, as on our own routes. */
function joinWildcards(params: Request['params'] | undefined): Record<string, unknown> {
  const joined: Record<string, unknown> = { ...params };
  for (const name in joined) if (Array.isArray(joined[name])) joined[name] = joined[name].join('/');
  return joined;
}

const INTERCEPTORS = Symbol.for('bothways.errorInterceptors');

interface Interceptor {
  readonly route: IRoute;
  readonly onError: (error: unknown, passOn: NextFunction) => void;
}

const interceptedMethods = new WeakMap<IRoute, Set<string>>();

/**
 * Calls `onError` if the rest of the route fails in this request before it responds. Express never returns an error to
 * earlier middleware, so the route gets an error handler at its end, once.
 */
function interceptErrors(req: Request, route: IRoute, onError: Interceptor['onError']): void {
  ((sharedStateOf(req)[INTERCEPTORS] ??= []) as Interceptor[]).push({ route, onError });

  // Adding a handler for a method that the route lacks would make the route accept that method.
  const requested = req.method.toLowerCase();
  const declares = (name: string) => route.stack.some(({ method }) => method === name);
  const method = [requested, ...(requested === 'head' ? ['get'] : [])].find(declares) ?? 'all';
  const known = interceptedMethods.get(route) ?? new Set();
  if (known.has(method)) return;
  interceptedMethods.set(route, known.add(method));
  route[method as 'all'](bothwaysErrors as never);
}

/** Gives the error to each `with()` of the route, the last one first. */
const bothwaysErrors: ErrorRequestHandler = (error: unknown, req, res, next) => {
  const interceptor = (sharedStateOf(req)[INTERCEPTORS] as Interceptor[] | undefined)?.pop();
  if (interceptor === undefined || interceptor.route !== req.route || res.headersSent || res.destroyed) next(error);
  else interceptor.onError(error, (rest: unknown) => (rest ? bothwaysErrors(rest, req, res, next) : next()));
};
