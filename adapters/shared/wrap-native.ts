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

type Host = 'Koa' | 'Express';
type NativeFunction = (...args: never[]) => unknown;

export interface WrapNativeOptions<Exchange, Native> {
  readonly host: Host;
  /** A function, or a list of them that may be nested. */
  readonly native: unknown;
  /** A number is the index that `list.map(fromExpress)` passes. */
  readonly options: MiddlewareOptions | number;
  /** Called once with the flat list of functions. Returns what runs them for one request. */
  readonly compile: (
    functions: readonly Native[],
  ) => (exchange: Exchange, request: AnyRequest, next: Next | undefined) => Awaitable<HttpResponse>;
}

/**
 * The shared part of `fromKoa` and `fromExpress`: validates the arguments, checks the host and attaches the options.
 */
export function wrapNative<Exchange extends HostExchange, Native extends NativeFunction>({
  host,
  native,
  options: given,
  compile,
}: WrapNativeOptions<Exchange, Native>): WrappedMiddleware {
  const options = typeof given === 'number' ? {} : given;
  checkOptions(options, middlewareOptions);
  const functions = functionsOf(native, host) as Native[];
  const name = functions.flatMap((one) => one.name || []).join(', ');
  const run = compile(functions);
  const wrapped: WrappedMiddleware = async (request, next) => {
    const exchange = request[EXCHANGE] as Exchange & { hostName?: string };
    if (exchange.hostName === host) return run(exchange, request as AnyRequest, next);
    throw new BothwaysError('E_WRONG_HOST', `from${host}(${name}) runs only in a request that ${host} serves.`);
  };
  // The length tells the `check` command whether a handler can pass the request on.
  const takesNext = functions.at(-1)!.length > (host === 'Koa' ? 1 : 2);
  Object.defineProperties(wrapped, { name: { value: name || `from${host}` }, length: { value: takesNext ? 2 : 1 } });
  const { priority, preflight = functions.some(isCorsPackage) } = options;
  return Object.assign(wrapped, { priority, preflight, [WRAPS]: native });
}

function functionsOf(native: unknown, host: Host): unknown[] {
  const functions = [native].flat(Infinity);
  const at = functions.findIndex((one) => typeof one !== 'function');
  if (at === -1 && functions.length > 0) return functions;
  const found = at === -1 ? 'an empty list' : describe(functions[at]);
  return throwAt('E_INVALID_HANDLER', `from${host} takes a function or a list of them, not ${found}.`, new CallSite());
}

/** Parts of the source of `@koa/cors` and of `cors`. They hold no variable's name, so they survive a minifier. */
const CORS_FINGERPRINTS = [
  [/\.keepHeadersOnError\b/, /Access-Control-Request-Method/],
  [/\(\{\},\s*[\w$]+,\s*[\w$]+\)/, /([\w$]+)\.origin\s*&&.{0,16}typeof \1\.origin/, /\.headers\.origin,\s*\(?function/],
];

/** Whether a function came from a CORS package, which must see preflight requests. Neither marks its middleware. */
function isCorsPackage(native: NativeFunction): boolean {
  const source = Function.prototype.toString.call(native);
  return CORS_FINGERPRINTS.some((parts) => parts.every((part) => part.test(source)));
}

const SHOWN_PARAMS = Symbol('bothways.shownParams');

type Params = Record<string, unknown>;

/**
 * Returns the `params` for the next native function, given the host's `current` ones. They are the request's, unless
 * native code has assigned its own. Those are kept, and only values that were bound since are laid over them.
 */
export function nativeParams(request: AnyRequest & { [SHOWN_PARAMS]?: Params }, current: unknown): Params {
  const { params, [SHOWN_PARAMS]: shown } = request;
  request[SHOWN_PARAMS] = params;
  if (shown === undefined || current === shown) return params;
  if (params === shown) return current as Params;
  const bound = Object.entries(params).filter(([name, value]) => value !== shown[name]);
  return { ...(current as Params), ...Object.fromEntries(bound) };
}
