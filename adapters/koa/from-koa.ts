import type { Context, Middleware } from 'koa';
import { BothwaysError } from '../../src/common/errors.js';
import { HttpError } from '../../src/http/http-error.js';
import type { MiddlewareOptions, Next } from '../../src/http/middleware.js';
import type { AnyRequest } from '../../src/http/request.js';
import { copyOf, HttpResponse } from '../../src/http/response.js';
import { type WrappedMiddleware, wrapNative } from '../shared/native.js';
import type { KoaExchange } from './exchange.js';

/**
 * Turns Koa middleware, or a Koa handler, into ours. It sees `ctx.params`, and our request as `ctx.routing`.
 *
 * @example
 * router.get('/report', fromKoa(cors()), fromKoa((ctx) => { ctx.body = 'Done'; }));
 */
export function fromKoa(native: Middleware, options?: MiddlewareOptions): WrappedMiddleware;
export function fromKoa<State, Extra>(native: Middleware<State, Extra>, options?: MiddlewareOptions): WrappedMiddleware;
export function fromKoa(native: Middleware, options: MiddlewareOptions = {}): WrappedMiddleware {
  const run = (exchange: KoaExchange, request: AnyRequest, next: Next | undefined) =>
    new Promise<HttpResponse>((resolve, reject) => {
      let hasBegun = false;
      const claimant = (response: HttpResponse) => {
        hasBegun = true;
        resolve(response);
      };
      runNative(native, exchange, request, next, claimant).then(
        (response) => response && resolve(response),
        (error: unknown) => (hasBegun ? exchange.failLate(error) : reject(error)),
      );
    });
  return wrapNative({ host: 'Koa', native, options, run });
}

/** Gives nothing if the function sends the response by itself, which then goes to the claimant. */
async function runNative(
  native: Middleware,
  exchange: KoaExchange,
  request: AnyRequest,
  next: Next | undefined,
  claimant: (response: HttpResponse) => void,
): Promise<HttpResponse | undefined> {
  const ctx = exchange.native;
  const before = ctx.res.getHeaders();
  let inner: HttpResponse | undefined;
  let rest: Promise<unknown> | undefined;
  let isRunning = false;
  const enter = () => {
    Object.assign(ctx, { params: request.params, routing: request });
    Object.assign(ctx.request, { params: request.params });
    exchange.claim(claimant);
  };
  const runRest = async (run: Next) => {
    isRunning = true;
    exchange.claim(undefined);
    try {
      inner = await run();
    } finally {
      isRunning = false;
      enter();
    }
    if (!exchange.isHeld) exchange.deliver(inner);
  };

  enter();
  try {
    await native(ctx, () => {
      if (rest) return Promise.reject(new Error('next() called multiple times'));
      rest = next ? runRest(next) : exchange.downstream();
      rest.catch(() => {});
      return rest;
    });
  } catch (error) {
    exchange.claim(undefined);
    throw error;
  }
  if (isRunning) {
    throw new BothwaysError(
      'E_NO_RESPONSE',
      `The Koa middleware ${native.name || '(anonymous)'} did not wait for next(). Write \`await next()\`.`,
    );
  }
  if (exchange.isHeld) return inner;
  if (ctx.respond === false) {
    exchange.onClose(() => claimant(new HttpResponse()));
    return undefined;
  }
  exchange.claim(undefined);
  return takeResponse(ctx, before, inner);
}

/** Moves what Koa code has put on the context into a response, for our middleware further out to see or replace. */
function takeResponse(
  ctx: Context,
  before: Readonly<Record<string, unknown>>,
  inner: HttpResponse | undefined,
): HttpResponse {
  const { res, status } = ctx;
  const body = (ctx.body as unknown) ?? undefined;
  if (inner === undefined && status === 404 && body === undefined) throw new HttpError(404);

  const response = inner ? copyOf(inner) : new HttpResponse();
  const cookies = inner?.headers['set-cookie'];
  // For a status without a body, Koa would send the status text.
  const isDefault = inner === undefined && ctx.body === undefined && status !== 204 && status !== 304;
  Object.assign(response, { status, body: isDefault ? ctx.message : body === '' ? undefined : body, headers: {} });
  for (const [name, value] of Object.entries(res.getHeaders())) {
    if (value === before[name] || name === 'set-cookie') continue;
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
