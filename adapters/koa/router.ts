import { finished, Readable } from 'node:stream';
import type { Context, Middleware } from 'koa';
import type { Awaitable } from '../../src/common/awaitable.js';
import { asError } from '../../src/http/as-error.js';
import { errorPage } from '../../src/http/error-page.js';
import { isHttpError } from '../../src/http/http-error.js';
import { responseHead } from '../../src/http/lifecycle.js';
import type { AnyRequest } from '../../src/http/request.js';
import { isResponse } from '../../src/http/response.js';
import type { DispatchResult } from '../../src/routing/dispatch/dispatcher.js';
import { CORE, Router as CoreRouter } from '../../src/routing/router.js';
import { leaveFallback, rankOffers, takeFallbackResponse } from '../shared/fallbacks.js';
import { HOST } from '../shared/symbols.js';
import { type AdoptableRouter, adopt } from './adopt.js';
import { hasDefault404, KoaExchange } from './exchange.js';

declare module 'koa' {
  interface ExtendableContext {
    /** The bothways request. Set in code wrapped by `fromKoa`, and in all middleware after `router.attach()`. */
    routing: AnyRequest;
  }
}

/**
 * The router for Koa 2 and 3.
 *
 * @example
 * const router = new Router();
 * router.get('/hello/{name}', (request) => `Hello, ${request.params.name}`);
 * app.use(router.middleware());
 */
export class Router<Params extends object = object> extends CoreRouter<Params> {
  /** @internal */
  readonly [HOST] = 'koa';

  /**
   * Returns the Koa middleware that serves the routes. A request that matches no route continues to the rest of the app
   * with its body unread. Errors that no `onError` handler answers are thrown to upstream middleware.
   *
   * @example
   * app.use(router.middleware());
   */
  middleware(): Middleware {
    const { dispatcher } = this[CORE];
    return function bothways(ctx, next) {
      const exchange = new KoaExchange(ctx, next);
      try {
        return handleOutcome(exchange, dispatcher.serve(exchange));
      } catch (error) {
        return fail(exchange, error);
      }
    };
  }

  /**
   * Returns middleware that sends the router's 405, OPTIONS and `onError` responses for unmatched requests. By default
   * these are sent only if nothing else in the app responds, so mount this before a catch-all handler.
   *
   * @example
   * app.use(router.fallback());
   * app.use((ctx) => ctx.throw(404, 'No such page'));
   */
  fallback(): Middleware {
    return async function bothwaysFallback(ctx, next) {
      if (!isUnanswered(ctx) || !(await sendFallback(ctx))) await next();
    };
  }

  /**
   * Returns middleware that sets `ctx.routing`, so that plain Koa routes can use links, signature checks, the session
   * and flash values. Mount it before those routes, at the same path as the router (or set `baseUrl`).
   *
   * @example
   * app.use(router.attach());
   * app.use((ctx) => ctx.redirect(ctx.routing.uri('home')));
   */
  attach(): Middleware {
    const { dispatcher } = this[CORE];
    return async function bothwaysAttach(ctx, next) {
      const exchange = new KoaExchange(ctx, next);
      exchange.markAttached();
      ctx.routing = dispatcher.attach(exchange);
      try {
        await next();
        if (ctx.respond === false || exchange.isHeld) return;
        // Run the tasks now, not at the first byte: koa-session writes its cookie before the response starts.
        await exchange.lifecycle.runBeforeHeaders(responseHead(ctx.status, ctx.res.getHeader('content-disposition')));
      } catch (error) {
        if (!isHttpError(error) || error.status < 500 || ctx.res.headersSent) throw error;
        exchange.report(error);
        exchange.deliver(errorPage(error, exchange));
      }
    };
  }

  /**
   * Makes the routes of a @koa/router, including those added later, available to `uri`, `signedUri`, `list` and the
   * CLI. The @koa/router still serves them, so keep it mounted.
   *
   * @throws `E_NOT_A_ROUTER` if the argument is not a @koa/router.
   * @example
   * router.adopt(koaRouter).uri('user', { id: 7 }); // '/users/7'
   */
  adopt(koaRouter: AdoptableRouter): this {
    adopt(this[CORE], koaRouter);
    return this;
  }
}

function handleOutcome(exchange: KoaExchange, outcome: Awaitable<DispatchResult>): Awaitable<unknown> {
  if (outcome instanceof Promise) {
    return outcome.then(
      (settled) => handleOutcome(exchange, settled),
      (error: unknown) => fail(exchange, error),
    );
  }
  if (isResponse(outcome)) {
    if (!(outcome.body instanceof Readable) || exchange.method === 'HEAD') return exchange.send(outcome);
    return waitForFirstChunk(outcome.body).then(() => exchange.send(outcome));
  }
  leaveFallback(exchange, outcome);
  return exchange.downstream().then(() => (isUnanswered(exchange.native) ? fallBackIfBest(exchange) : undefined));
}

/** A router that is further upstream may have a better answer. It gives that once the middleware between is through. */
async function fallBackIfBest(exchange: KoaExchange): Promise<void> {
  const [best] = await rankOffers(exchange.req).catch(throwAsError);
  if (best?.exchange === exchange) await sendFallback(exchange.native);
}

/** Resolves to whether a router has answered. */
async function sendFallback(ctx: Context): Promise<boolean> {
  const taken = await takeFallbackResponse<KoaExchange>(ctx.req).catch(throwAsError);
  if (taken) await handleOutcome(taken.exchange, taken.response);
  return taken !== undefined;
}

/**
 * Throws the error to the middleware upstream. If Koa has already responded, that middleware is no longer waiting, and
 * the error would be lost or end the process as an unhandled rejection.
 */
function fail(exchange: KoaExchange, error: unknown): void {
  exchange.discardHeldResponse();
  if (exchange.res.writableEnded) exchange.report(error);
  else throwAsError(error);
}

function throwAsError(thrown: unknown): never {
  throw asError(thrown);
}

/**
 * Waits until a stream has data or has ended. Koa 3 destroys the connection when a body stream fails; waiting lets an
 * error before the first byte become a 500, because no headers have been sent yet.
 */
function waitForFirstChunk(stream: Readable): Promise<void> {
  return new Promise((resolve, reject) => {
    const onReady = (error?: (Error & { code?: string }) | null) => {
      stream.off('readable', onReady);
      stopWatching();
      // A premature close means that the client disconnected, which is not an error.
      if (error && error.code !== 'ERR_STREAM_PREMATURE_CLOSE') reject(error);
      else resolve();
    };
    const stopWatching = finished(stream.on('readable', onReady), { writable: false }, onReady);
  });
}

function isUnanswered(ctx: Context): boolean {
  return hasDefault404(ctx) && !ctx.headerSent;
}
