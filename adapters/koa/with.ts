import type { IncomingMessage } from 'node:http';
import type { Context, Next } from 'koa';
import type { WithCall } from '../../src/adoption/with-call.js';
import type { AnyRequest, HttpRequest } from '../../src/http/request.js';
import { cloneResponse, type HttpResponse } from '../../src/http/response.js';
import { hostResponse, isHostResponse } from '../shared/host-response.js';
import { locateWithCall } from '../shared/with.js';
import { removeBodyHeaders, writeHeaders } from '../shared/write.js';
import { KoaExchange, koaLocationOf } from './exchange.js';
import { handleOutcome } from './outcome.js';

/** The middleware that `router.with()` returns. */
export interface KoaWithMiddleware<Routing = AnyRequest> {
  /** Runs the steps that the options ask for, and then the route's next handler unless one of them refuses. */
  (ctx: { readonly req: IncomingMessage }, next: Next): Promise<unknown>;
  /**
   * Returns `ctx.routing`, with the types of the bound `params` and the validated `data`.
   *
   * @throws `E_NOT_A_REQUEST` if the request has not passed this middleware.
   * @example
   * const post = router.with({ bind: { post: Post } });
   * koaRouter.get('/posts/:post', post, (ctx) => (ctx.body = post.of(ctx).params.post.title));
   */
  of(ctx: { readonly req: IncomingMessage }): Routing;
}

/** What @koa/router sets on the context for each layer that it runs. */
interface Routed {
  params?: Record<string, unknown>;
  captures?: unknown;
  _matchedRoute?: string | RegExp;
}

export function koaWithMiddleware(call: WithCall): KoaWithMiddleware<HttpRequest> {
  async function bothwaysWith(ctx: Context & Routed, next: Next): Promise<unknown> {
    const { params = {}, captures: passKey, _matchedRoute: routeKey } = ctx;
    /** The host's response as its handler left it. */
    let original: HttpResponse | undefined;
    const proceed = async (request: HttpRequest) => {
      // Wrapped middleware in the list may have replaced `params`.
      Object.assign(ctx, { routing: request, params });
      Object.assign(ctx.request, { params });
      await next();
      return cloneResponse((original = hostResponse(ctx.res)));
    };
    const hostMatch = { ...koaLocationOf(ctx), params, pattern: routeKey?.toString(), routeKey, passKey, proceed };
    const { location, run } = locateWithCall(call, ctx.method, ctx.originalUrl, hostMatch);
    const exchange = new KoaExchange(ctx, next, location);
    const response = await run(exchange);
    if (original && isHostResponse(response) && !exchange.unfinished) return applyChanges(ctx, original, response);
    if (original && !ctx.res.headersSent) removeBodyHeaders(ctx.res);
    return handleOutcome(exchange, response);
  }
  return Object.assign(bothwaysWith, { of: (ctx: { req: IncomingMessage }) => call.requestOf(ctx?.req) }) as never;
}

/** Passes on what middleware has changed, and only that: setting a status would stop Koa from treating 404 as unset. */
function applyChanges(ctx: Context, original: HttpResponse, changed: HttpResponse): void {
  if (ctx.res.headersSent) return;
  if (changed.status !== original.status) ctx.status = changed.status;
  for (const name in original.headers) {
    if (changed.headers[name] === undefined) ctx.res.removeHeader(name);
    else if (changed.headers[name] === original.headers[name] && ctx.res.hasHeader(name)) delete changed.headers[name];
  }
  writeHeaders(ctx.res, changed);
}
