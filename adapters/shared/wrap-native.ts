import type { Awaitable } from '../../src/common/awaitable.js';
import { CallSite } from '../../src/common/call-site.js';
import { BothwaysError, describe } from '../../src/common/errors.js';
import { checkOptions } from '../../src/common/options.js';
import { throwAt } from '../../src/common/throw-at.js';
import { type MiddlewareOptions, middlewareOptions, type Next, WRAPS } from '../../src/http/middleware.js';
import { type AnyRequest, EXCHANGE, type HttpRequest } from '../../src/http/request.js';
import type { HttpResponse } from '../../src/http/response.js';
import type { HostExchange } from './host-exchange.js';

/** A Koa or Express function wrapped by `fromKoa` or `fromExpress`. Use it as middleware or as a route's handler. */
export type WrappedMiddleware = (request: HttpRequest<object>, next?: Next) => Promise<HttpResponse>;

export interface WrapNativeOptions<Exchange> {
  readonly host: 'Koa' | 'Express';
  readonly native: unknown;
  readonly options: MiddlewareOptions;
  readonly run: (exchange: Exchange, request: AnyRequest, next: Next | undefined) => Awaitable<HttpResponse>;
}

/**
 * The shared part of `fromKoa` and `fromExpress`: validates the arguments, checks the host and attaches the options.
 */
export function wrapNative<Exchange extends HostExchange>({
  host,
  native,
  options,
  run,
}: WrapNativeOptions<Exchange>): WrappedMiddleware {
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
  // CORS middleware must see preflight requests. Both @koa/cors and cors return a function named "cors…".
  const { priority, preflight = /^cors/i.test(native.name) } = options;
  return Object.assign(wrapped, { priority, preflight, [WRAPS]: native });
}
