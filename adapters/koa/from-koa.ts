import type { Context, Middleware } from 'koa';
import { BothwaysError } from '../../src/common/errors.js';
import { HttpError } from '../../src/http/http-error.js';
import type { MiddlewareOptions, Next } from '../../src/http/middleware.js';
import type { AnyRequest } from '../../src/http/request.js';
import { cloneResponse, HttpResponse } from '../../src/http/response.js';
import { type WrappedMiddleware, wrapNative } from '../shared/wrap-native.js';
import type { KoaExchange } from './exchange.js';

/**
 * Wraps a Koa middleware or handler for use on a route, on a group or in `router.use`. The function gets the route
 * parameters as `ctx.params` and the bothways request as `ctx.routing`.
 *
 * @throws `E_INVALID_HANDLER` if `native` is not a function. The wrapper rejects with `E_WRONG_HOST` in a request that
 * Koa does not serve, and with `E_NO_RESPONSE` if the function does not await `next()`.
 * @example
 * router.get('/report', fromKoa(cors()), fromKoa((ctx) => { ctx.body = 'Done'; }));
 */
export function fromKoa(native: Middleware, options?: MiddlewareOptions): WrappedMiddleware;
/**
 * Wraps a Koa middleware or handler that declares its own state and context types.
 *
 * @throws `E_INVALID_HANDLER` if `native` is not a function.
 */
export function fromKoa<State, Extra>(native: Middleware<State, Extra>, options?: MiddlewareOptions): WrappedMiddleware;
export function fromKoa(native: Middleware, options: MiddlewareOptions = {}): WrappedMiddleware {
  const run = (exchange: KoaExchange, request: AnyRequest, next: Next | undefined) =>
    new Promise<HttpResponse>((resolve, reject) => {
      let isCaptured = false;
      const onCapture = (response: HttpResponse) => {
        isCaptured = true;
        resolve(response);
      };
      runNative(native, exchange, request, next, onCapture).then(
        (response) => response && resolve(response),
        (error: unknown) => (isCaptured ? exchange.handleLateError(error) : reject(error)),
      );
    });
  return wrapNative({ host: 'Koa', native, options, run });
}

/** Resolves to `undefined` if the Koa function writes to `res` directly. `onCapture` then receives the response. */
async function runNative(
  native: Middleware,
  exchange: KoaExchange,
  request: AnyRequest,
  next: Next | undefined,
  onCapture: (response: HttpResponse) => void,
): Promise<HttpResponse | undefined> {
  const ctx = exchange.native;
  const headersBefore = ctx.res.getHeaders();
  let inner: HttpResponse | undefined;
  let nextResult: Promise<unknown> | undefined;
  let isNextRunning = false;
  const enter = () => {
    Object.assign(ctx, { params: request.params, routing: request });
    Object.assign(ctx.request, { params: request.params });
    exchange.captureResponse(onCapture);
  };
  const runNext = async (run: Next) => {
    isNextRunning = true;
    exchange.captureResponse(undefined);
    try {
      inner = await run();
    } finally {
      isNextRunning = false;
      enter();
    }
    if (!exchange.isHeld) exchange.deliver(inner);
  };

  enter();
  try {
    await native(ctx, () => {
      if (nextResult) return Promise.reject(new Error('next() called multiple times'));
      nextResult = next ? runNext(next) : exchange.downstream();
      nextResult.catch(() => {});
      return nextResult;
    });
  } catch (error) {
    exchange.captureResponse(undefined);
    throw error;
  }
  if (isNextRunning) {
    throw new BothwaysError(
      'E_NO_RESPONSE',
      `The Koa middleware ${native.name || '(anonymous)'} did not wait for next(). Write \`await next()\`.`,
    );
  }
  if (exchange.isHeld) return inner;
  if (ctx.respond === false) {
    exchange.onClose(() => onCapture(new HttpResponse()));
    return undefined;
  }
  exchange.captureResponse(undefined);
  return takeResponse(ctx, headersBefore, inner);
}

/** Moves the status, body and headers from `ctx` into an HttpResponse, which outer middleware can read or replace. */
function takeResponse(
  ctx: Context,
  headersBefore: Readonly<Record<string, unknown>>,
  inner: HttpResponse | undefined,
): HttpResponse {
  const { res, status } = ctx;
  const body = (ctx.body as unknown) ?? undefined;
  if (inner === undefined && status === 404 && body === undefined) throw new HttpError(404);

  const response = inner ? cloneResponse(inner) : new HttpResponse();
  const cookies = inner?.headers['set-cookie'];
  // Like Koa, use the status text as the body if only a status was set.
  const isDefault = inner === undefined && ctx.body === undefined && status !== 204 && status !== 304;
  Object.assign(response, { status, body: isDefault ? ctx.message : body === '' ? undefined : body, headers: {} });
  for (const [name, value] of Object.entries(res.getHeaders())) {
    if (value === headersBefore[name] || name === 'set-cookie') continue;
    response.headers[name] = Array.isArray(value) ? value : String(value);
    if (name !== 'vary') res.removeHeader(name);
  }
  if (cookies) {
    response.headers['set-cookie'] = cookies;
    res.setHeader(
      'set-cookie',
      [res.getHeader('set-cookie') ?? []]
        .flat()
        .map(String)
        .filter((line) => !cookies.includes(line)),
    );
  }
  return response;
}
