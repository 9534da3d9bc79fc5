import type { ErrorRequestHandler, RequestHandler } from 'express';
import { BothwaysError } from '../../src/common/errors.js';
import { asError } from '../../src/http/as-error.js';
import { HANDLES_ERRORS, type Middleware, type MiddlewareOptions, type Next } from '../../src/http/middleware.js';
import { type AnyRequest, CONTEXT } from '../../src/http/request.js';
import type { HttpResponse } from '../../src/http/response.js';
import { middlewareOfRoute } from '../../src/routing/dispatch/steps.js';
import type { MountedRouteContext } from '../../src/routing/route-context.js';
import { hostResponse } from '../shared/host-response.js';
import { nativeParams, type WrappedMiddleware, wrapNative } from '../shared/wrap-native.js';
import type { ExpressExchange } from './exchange.js';
import { type ExpressFunction, FunctionChain, isErrorHandler, isFailure } from './function-chain.js';

/** Express functions in the order in which they run. Lists may be nested, as in Express. */
type ExpressList = readonly (RequestHandler | ErrorRequestHandler | ExpressList)[];

/**
 * Wraps an Express middleware or handler, or a list of them, for use on a route, on a group or in `router.use`. The
 * function gets the route parameters as `req.params` and the bothways request as `req.routing`.
 *
 * @throws `E_INVALID_HANDLER` if `native` is not a function. The wrapper rejects with `E_WRONG_HOST` in a request that
 * Express does not serve, such as one from `router.dispatch`.
 * @example
 * router.get('/report', fromExpress(cors()), fromExpress((req, res) => res.send('Done')));
 */
export function fromExpress(
  native: RequestHandler | readonly RequestHandler[],
  options?: MiddlewareOptions,
): WrappedMiddleware;
/**
 * Wraps an Express middleware or handler that declares the type of `req.params`.
 *
 * @throws `E_INVALID_HANDLER` if `native` is not a function.
 * @example
 * router.get('/flights/{id}', fromExpress<{ id: string }>((req, res) => res.send(req.params.id)));
 */
export function fromExpress<Params>(native: RequestHandler<Params>, options?: MiddlewareOptions): WrappedMiddleware;
/**
 * Wraps an Express error handler (a function with four parameters). List it after the route's handler, as in Express,
 * or as middleware. It receives the errors of the handler, of later middleware, and of wrapped middleware listed before
 * it.
 *
 * @throws `E_INVALID_HANDLER` if `native` is not a function or, during a request, if the route has no other handler.
 */
export function fromExpress(native: ErrorRequestHandler, options?: MiddlewareOptions): WrappedMiddleware;
/**
 * Wraps a list of Express middleware, handlers and error handlers, which run as they do on an Express route.
 *
 * @throws `E_INVALID_HANDLER` if the list is empty, or holds anything but functions and lists.
 * @example
 * router.post('/notes', fromExpress([express.json(), validators, createNote, onNoteError]));
 */
export function fromExpress(native: ExpressList, options?: MiddlewareOptions): WrappedMiddleware;
/**
 * Wraps each function of a list by itself.
 *
 * @example
 * router.get('/report', { middleware: guards.map(fromExpress) }, report);
 */
export function fromExpress(native: ExpressList[number], index: number): WrappedMiddleware;
export function fromExpress(native: unknown, options: MiddlewareOptions | number = {}): WrappedMiddleware {
  let errorHandlers: readonly ExpressFunction[] | undefined;
  const compile = (functions: readonly ExpressFunction[]) => {
    if (functions.every(isErrorHandler)) errorHandlers = functions;
    return (exchange: ExpressExchange, request: AnyRequest, next: Next | undefined) => {
      if (!errorHandlers) return runNative({ functions, exchange, request, next, wrapper });
      if (next === undefined) {
        const problem = `The error handler ${wrapper.name} is the only handler of ${request.route?.pattern}.`;
        throw new BothwaysError('E_INVALID_HANDLER', `${problem} List it after a handler, or use it as middleware.`);
      }
      return next().catch((error: unknown) => {
        exchange.discardHeldResponse();
        return runNative({ functions, exchange, request, error: isFailure(error) ? error : asError(error) });
      });
    };
  };
  const wrapper: WrappedMiddleware = wrapNative({ host: 'Express', native, options, compile });
  return errorHandlers ? Object.assign(wrapper, { [HANDLES_ERRORS]: errorHandlers }) : wrapper;
}

interface ExpressCall {
  readonly functions: readonly ExpressFunction[];
  readonly exchange: ExpressExchange;
  readonly request: AnyRequest;
  /** The rest of the route. A handler has none. */
  readonly next?: Next | undefined;
  /** The middleware that stands for `functions` in the route's list. */
  readonly wrapper?: Middleware;
  /** The error to start with, if `functions` are error handlers. */
  readonly error?: unknown;
}

/** Resolves as soon as the functions start to respond, or else with the response of the rest of the route. */
function runNative({ functions, exchange, request, next, wrapper, error }: ExpressCall): Promise<HttpResponse> {
  return new Promise((resolve, reject) => {
    const { req, res } = exchange;
    const chain = new FunctionChain(req, res);
    let outcome: 'started' | 'settled' | undefined;
    let passedTo: 'route' | 'app' | undefined;

    const succeed = (response: HttpResponse) => {
      outcome ??= 'settled';
      resolve(response);
    };
    // An error can arrive after the response: a timeout middleware calls next() at once, and next(error) later.
    const fail = (failure: unknown) => {
      if (outcome) return exchange.handleLateError(failure);
      outcome = 'settled';
      exchange.captureResponse(undefined);
      reject(failure);
    };
    const proceed = (signal: unknown) => {
      if (isFailure(signal)) return fail(signal);
      if (passedTo || outcome === 'settled') return;
      // next() from a handler, next('route') and next('router') continue with the rest of the Express app. The capture
      // stays active, so the app's response is treated as this function's response.
      passedTo = next === undefined || signal ? 'app' : 'route';
      if (passedTo === 'app') return exchange.leaveRoute(signal);
      if (outcome === undefined) {
        exchange.captureResponse(undefined);
        next!().then(succeed, (failure: unknown) => (outcome ? exchange.report(failure) : fail(failure)));
      } else if (!res.writableEnded && res.statusCode < 300) {
        // Middleware that has flushed the headers may go on. A guard that has refused and forgot to return may not.
        next!()
          .then((response) => exchange.sendRest(response, { mustEnd: true }))
          .catch(fail);
      }
    };

    Object.assign(req, { params: nativeParams(request, req.params), routing: request });
    exchange.captureResponse((started) => {
      outcome ??= 'started';
      resolve(started);
    });
    // If the client leaves, native code may never respond.
    exchange.onClose(() => void chain.idle().then(() => passedTo !== 'route' && succeed(hostResponse(res))));
    chain.run(functions, error, (signal) => {
      if (!isFailure(signal) || outcome || passedTo || !next || !wrapper) proceed(signal);
      else chain.run(errorHandlersAfter(wrapper, request), signal, proceed);
    });
    exchange.lifecycle.waitUntil(chain.idle());
  });
}

/**
 * Returns the wrapped error handlers that are listed after a middleware, to which Express would pass its error. As in
 * Express, the error handlers of a route do not get the errors of middleware that runs before the route's own.
 */
function errorHandlersAfter(wrapper: Middleware, request: AnyRequest): ExpressFunction[] {
  const { route, links } = request[CONTEXT] as MountedRouteContext;
  if (route === undefined) return [];
  const isOwn = (one: Middleware) => route.declaration.options.middleware?.includes(one) === true;
  const all = middlewareOfRoute(route, links).map(({ middleware }) => middleware);
  return all
    .slice(all.indexOf(wrapper) + 1 || all.length)
    .filter((later) => isOwn(wrapper) || !isOwn(later))
    .flatMap((later) => (later as { [HANDLES_ERRORS]?: ExpressFunction[] })[HANDLES_ERRORS] ?? []);
}
