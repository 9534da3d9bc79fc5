import type { Request, RequestHandler } from 'express';
import { isThenable } from '../../src/common/awaitable.js';
import type { MiddlewareOptions, Next } from '../../src/http/middleware.js';
import type { AnyRequest } from '../../src/http/request.js';
import { HttpResponse } from '../../src/http/response.js';
import { type Wrapped, wrapNative } from '../shared/native.js';
import type { ExpressExchange } from './exchange.js';

/**
 * Turns Express middleware, or an Express handler, into ours. It sees `req.params`, and our request as `req.routing`.
 *
 * @example
 * router.get('/report', fromExpress(cors()), fromExpress((req, res) => res.send('Done')));
 */
export function fromExpress(native: RequestHandler, options?: MiddlewareOptions): Wrapped;
export function fromExpress<Params>(native: RequestHandler<Params>, options?: MiddlewareOptions): Wrapped;
export function fromExpress(native: RequestHandler, options: MiddlewareOptions = {}): Wrapped {
  const run = (exchange: ExpressExchange, request: AnyRequest, next: Next | undefined) =>
    new Promise<HttpResponse>((resolve, reject) => {
      const { req, res } = exchange;
      let state: 'running' | 'passed on' | 'done' = 'running';
      const succeed = (response: HttpResponse) => {
        state = 'done';
        resolve(response);
      };
      // A timeout middleware calls next() at once, and next(error) later.
      const fail = (error: unknown) => {
        if (state === 'done') return exchange.report(error);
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
  return wrapNative({ host: 'Express', native, options, run });
}
