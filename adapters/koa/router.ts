import { finished, Readable } from 'node:stream';
import type { Context, Middleware } from 'koa';
import type { Awaitable } from '../../src/common/awaitable.js';
import { errorPage } from '../../src/http/error-page.js';
import { isHttpError } from '../../src/http/http-error.js';
import { responseHead } from '../../src/http/lifecycle.js';
import type { AnyRequest } from '../../src/http/request.js';
import { isResponse } from '../../src/http/response.js';
import { type DispatchResult, FallbackRank } from '../../src/routing/dispatch/dispatcher.js';
import { CORE, Router as CoreRouter } from '../../src/routing/router.js';
import { offerFallback, takeFallback } from '../shared/fallbacks.js';
import { HOST } from '../shared/symbols.js';
import { type AdoptableRouter, adopt } from './adopt.js';
import { KoaExchange } from './exchange.js';

declare module 'koa' {
  interface ExtendableContext {
    /** The bothways request. Set in code wrapped by `fromKoa`, and in all middleware after `router.attach()`. */
    routing: AnyRequest;
  }
}

interface PendingFallback {
  readonly rank: (typeof FallbackRank)[keyof typeof FallbackRank];
  readonly send: () => Awaitable<unknown>;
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
      return handleOutcome(exchange, dispatcher.serve(exchange));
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
    return function bothwaysFallback(ctx, next) {
      const pending = isUnanswered(ctx) ? takeFallback<PendingFallback>(ctx.req) : undefined;
      return pending ? pending.send() : next();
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
      (error: unknown) => {
        exchange.discardHeldResponse();
        throw error;
      },
    );
  }
  if (isResponse(outcome)) {
    if (!(outcome.body instanceof Readable) || exchange.method === 'HEAD') return exchange.send(outcome);
    return waitForFirstChunk(outcome.body).then(() => exchange.send(outcome));
  }
  if (outcome.rank === FallbackRank.NONE) return exchange.downstream();

  const pending: PendingFallback = { rank: outcome.rank, send: () => handleOutcome(exchange, outcome.answer()) };
  offerFallback(exchange.req, pending);
  return exchange.downstream().then(() => isUnanswered(exchange.native) && takeFallback(exchange.req, pending)?.send());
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

/** Whether no middleware has responded. A 404 that was set explicitly counts as a response. */
function isUnanswered(ctx: Context): boolean {
  const isExplicit = (ctx.response as { _explicitStatus?: boolean })._explicitStatus === true;
  return ctx.status === 404 && ctx.body == null && !isExplicit && ctx.respond !== false && !ctx.headerSent;
}
