import type { ErrorRequestHandler, Request, RequestHandler } from 'express';
import { isThenable } from '../../src/common/awaitable.js';
import { BothwaysError } from '../../src/common/errors.js';
import type { MiddlewareOptions, Next } from '../../src/http/middleware.js';
import type { AnyRequest } from '../../src/http/request.js';
import { HttpResponse } from '../../src/http/response.js';
import { type WrappedMiddleware, wrapNative } from '../shared/native.js';
import type { ExpressExchange } from './exchange.js';

/**
 * Turns Express middleware, or an Express handler, into ours. It sees `req.params`, and our request as `req.routing`.
 * An error handler, with its four parameters, gets the errors of what runs after it.
 *
 * @example
 * router.get('/report', fromExpress(cors()), fromExpress((req, res) => res.send('Done')));
 */
export function fromExpress(native: RequestHandler, options?: MiddlewareOptions): WrappedMiddleware;
export function fromExpress<Params>(native: RequestHandler<Params>, options?: MiddlewareOptions): WrappedMiddleware;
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
      exchange.abandon();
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
    // A timeout middleware calls next() at once, and next(error) later.
    const fail = (error: unknown) => {
      if (state === 'done') return exchange.failLate(error);
      state = 'done';
      exchange.claim(undefined);
      reject(error);
    };
    const proceed = (error?: unknown) => {
      const skipsRoute = error === 'route' || error === 'router';
      if (error && !skipsRoute) return fail(error);
      if (state !== 'running') return;
      state = 'passed on';
      // Past the handler the rest of the app answers, and that answer is claimed as the handler's would be.
      if (next === undefined || skipsRoute) return exchange.downstream();
      exchange.claim(undefined);
      next().then(succeed, fail);
    };

    // Express sends the errors of res.render and res.sendFile to req.next.
    Object.assign(req, { params: request.params as Request['params'], routing: request, next: proceed });
    exchange.claim(succeed);
    exchange.onClose(() => state === 'running' && succeed(new HttpResponse()));
    try {
      const result: unknown = native(req, res, proceed);
      if (isThenable(result)) result.then(undefined, fail);
    } catch (error) {
      fail(error);
    }
  });
}
