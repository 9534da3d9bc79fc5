import type { Awaitable } from '../../src/common/awaitable.js';
import { CallSite } from '../../src/common/call-site.js';
import { BothwaysError, describe } from '../../src/common/errors.js';
import { checkOptions } from '../../src/common/options.js';
import { throwAt } from '../../src/common/throw-at.js';
import { type MiddlewareOptions, middlewareOptions, type Next, WRAPS } from '../../src/http/middleware.js';
import { type AnyRequest, EXCHANGE, type HttpRequest } from '../../src/http/request.js';
import type { HttpResponse } from '../../src/http/response.js';
import type { HostExchange } from './host-exchange.js';

/** Native code in our shape. It serves as a middleware, or in the last place as a handler. */
export type WrappedMiddleware = (request: HttpRequest<object>, next?: Next) => Promise<HttpResponse>;

export interface Wrapping<Exchange> {
  readonly host: 'Koa' | 'Express';
  readonly native: unknown;
  readonly options: MiddlewareOptions;
  readonly run: (exchange: Exchange, request: AnyRequest, next: Next | undefined) => Awaitable<HttpResponse>;
}

/** What `fromKoa` and `fromExpress` have in common. */
export function wrapNative<Exchange extends HostExchange>({
  host,
  native,
  options,
  run,
}: Wrapping<Exchange>): WrappedMiddleware {
  checkOptions(options, middlewareOptions);
  if (typeof native !== 'function') {
    throwAt('E_INVALID_HANDLER', `from${host} takes a function, not ${describe(native)}.`, new CallSite());
  }
  const wrapped: WrappedMiddleware = async (request, next) => {
    const exchange = request[EXCHANGE] as Exchange & { hostName?: string };
    if (exchange.hostName === host) return run(exchange, request as AnyRequest, next);
    throw new BothwaysError('E_WRONG_HOST', `from${host}(${native.name}) runs only in a request that ${host} serves.`);
  };
  Object.defineProperty(wrapped, 'name', { value: native.name || `from${host}` });
  // The functions of @koa/cors and cors are named so, and CORS is of no use without its preflights.
  const { priority, preflight = /^cors/i.test(native.name) } = options;
  return Object.assign(wrapped, { priority, preflight, [WRAPS]: native });
}
