import type { ErrorRequestHandler, Request, RequestHandler } from 'express';
import { isThenable } from '../../src/common/awaitable.js';
import { BothwaysError } from '../../src/common/errors.js';
import type { MiddlewareOptions, Next } from '../../src/http/middleware.js';
import type { AnyRequest } from '../../src/http/request.js';
import { HttpResponse } from '../../src/http/response.js';
import { type WrappedMiddleware, wrapNative } from '../shared/wrap-native.js';
import type { ExpressExchange } from './exchange.js';

/**
 * Wraps an Express middleware or handler for use on a route, on a group or in `router.use`. The function gets the route
 * parameters as `req.params` and the bothways request as `req.routing`.
 *
 * @throws `E_INVALID_HANDLER` if `native` is not a function. The wrapper rejects with `E_WRONG_HOST` in a request that
 * Express does not serve, such as one from `router.dispatch`.
 * @example
 * router.get('/report', fromExpress(cors()), fromExpress((req, res) => res.send('Done')));
 */
export function fromExpress(native: RequestHandler, options?: MiddlewareOptions): WrappedMiddleware;
/**
 * Wraps an Express middleware or handler that declares the type of `req.params`.
 *
 * @throws `E_INVALID_HANDLER` if `native` is not a function.
 * @example
 * router.get('/flights/{id}', fromExpress<{ id: string }>((req, res) => res.send(req.params.id)));
 */
export function fromExpress<Params>(native: RequestHandler<Params>, options?: MiddlewareOptions): WrappedMiddleware;
/**
 * Wraps an Express error handler (a function with four parameters) as middleware. It receives the errors thrown by
 * later middleware and by the route's handler.
 *
 * @throws `E_INVALID_HANDLER` if `native` is not a function or, during a request, if the wrapper is used as the route's
 * handler.
 */
export function fromExpress(native: ErrorRequestHandler, options?: MiddlewareOptions): WrappedMiddleware;
export function fromExpress(
  native: RequestHandler | ErrorRequestHandler,
  options: MiddlewareOptions = {},
): WrappedMiddleware {
  const run = (exchange: ExpressExchange, request: AnyRequest, next: Next | undefined) => {
    if (native.length !== 4) return runNative(native as RequestHandler, exchange, request, next);
    if (next === undefined) {
      throw new BothwaysError(
        'E_INVALID_HANDLER',
        `${native.name || 'An error handler'} handles errors. Use it as middleware.`,
      );
    }
    return next().catch((error: unknown) => {
      exchange.discardHeldResponse();
      return runNative((...args) => (native as ErrorRequestHandler)(error, ...args), exchange, request, undefined);
    });
  };
  return wrapNative({ host: 'Express', native, options, run });
}

function runNative(
  native: RequestHandler,
  exchange: ExpressExchange,
  request: AnyRequest,
  next: Next | undefined,
): Promise<HttpResponse> {
  return new Promise((resolve, reject) => {
    const { req, res } = exchange;
    let state: 'running' | 'passed on' | 'done' = 'running';
    const succeed = (response: HttpResponse) => {
      state = 'done';
      resolve(response);
    };
    // An error can arrive after the response: a timeout middleware calls next() at once, and next(error) later.
    const fail = (error: unknown) => {
      if (state === 'done') return exchange.handleLateError(error);
      state = 'done';
      exchange.captureResponse(undefined);
      reject(error);
    };
    const proceed = (error?: unknown) => {
      const skipsRoute = error === 'route' || error === 'router';
      if (error && !skipsRoute) return fail(error);
      if (state !== 'running') return;
      state = 'passed on';
      // next() from a handler, next('route') and next('router') continue with the rest of the Express app. The capture
      // stays active, so the app's response is treated as this function's response.
      if (next === undefined || skipsRoute) return exchange.downstream();
      exchange.captureResponse(undefined);
      next().then(succeed, fail);
    };

    // Express sends the errors of res.render and res.sendFile to req.next.
    Object.assign(req, { params: request.params as Request['params'], routing: request, next: proceed });
    exchange.captureResponse(succeed);
    exchange.onClose(() => state === 'running' && succeed(new HttpResponse()));
    try {
      const result: unknown = native(req, res, proceed);
      if (isThenable(result)) result.then(undefined, fail);
    } catch (error) {
      fail(error);
    }
  });
}
