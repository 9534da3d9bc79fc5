import type { Middleware } from 'koa';
import type { MiddlewareOptions, Next } from '../../src/http/middleware.js';
import type { AnyRequest } from '../../src/http/request.js';
import { type WrappedMiddleware, wrapNative } from '../shared/wrap-native.js';
import type { KoaExchange } from './exchange.js';
import { KoaCall, onlyOnce } from './koa-call.js';

/**
 * Wraps a Koa middleware or handler, or a list of them, for use on a route, on a group or in `router.use`. The function
 * gets the route parameters as `ctx.params` and the bothways request as `ctx.routing`.
 *
 * @throws `E_INVALID_HANDLER` if `native` is not a function. The wrapper rejects with `E_WRONG_HOST` in a request that
 * Koa does not serve, and with `E_NO_RESPONSE` if the function returns before there is a response.
 * @example
 * router.get('/report', fromKoa(cors()), fromKoa((ctx) => { ctx.body = 'Done'; }));
 */
export function fromKoa(native: Middleware | readonly Middleware[], options?: MiddlewareOptions): WrappedMiddleware;
/**
 * Wraps a Koa middleware or handler that declares its own state and context types.
 *
 * @throws `E_INVALID_HANDLER` if `native` is not a function.
 */
export function fromKoa<State, Extra>(native: Middleware<State, Extra>, options?: MiddlewareOptions): WrappedMiddleware;
/**
 * Wraps each function of a list by itself.
 *
 * @example
 * router.get('/report', { middleware: guards.map(fromKoa) }, report);
 */
export function fromKoa(native: Middleware, index: number): WrappedMiddleware;
export function fromKoa(native: unknown, options: MiddlewareOptions | number = {}): WrappedMiddleware {
  const compile = (functions: readonly Middleware[]) => {
    const middleware = functions.reduceRight(
      (rest, first) => (ctx, next) =>
        first(
          ctx,
          onlyOnce(async () => rest(ctx, next)),
        ),
    );
    return (exchange: KoaExchange, request: AnyRequest, next: Next | undefined) =>
      new KoaCall(exchange, request, next).run(middleware);
  };
  return wrapNative({ host: 'Koa', native, options, compile });
}
