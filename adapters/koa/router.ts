import { finished, Readable } from 'node:stream';
import type { Context, Middleware } from 'koa';
import type { Awaitable } from '../../src/common/awaitable.js';
import { errorPage } from '../../src/http/error-page.js';
import { isHttpError } from '../../src/http/http-error.js';
import { responseHead } from '../../src/http/lifecycle.js';
import type { AnyRequest } from '../../src/http/request.js';
import { isResponse } from '../../src/http/response.js';
import { FallbackRank, type Outcome } from '../../src/routing/dispatch/dispatcher.js';
import { CORE, Router as CoreRouter } from '../../src/routing/router.js';
import { offer, takeOffer } from '../shared/fallbacks.js';
import { HOST } from '../shared/symbols.js';
import { type AdoptableRouter, adopt } from './adopt.js';
import { KoaExchange } from './exchange.js';

declare module 'koa' {
  interface ExtendableContext {
    /** The request of bothways: in code wrapped by `fromKoa`, and everywhere after `router.attach()`. */
    routing: AnyRequest;
  }
}

interface Pending {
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

  /** Serves the routes. Any other request goes on untouched. */
  middleware(): Middleware {
    const { dispatcher } = this[CORE];
    return function bothways(ctx, next) {
      const exchange = new KoaExchange(ctx, next);
      return conclude(exchange, dispatcher.serve(exchange));
    };
  }

  /** Sends our 405, OPTIONS and `onError` answers from this point, ahead of a catch-all of the app's own. */
  fallback(): Middleware {
    return function bothwaysFallback(ctx, next) {
      const pending = isUnanswered(ctx) ? takeOffer<Pending>(ctx.req) : undefined;
      return pending ? pending.send() : next();
    };
  }

  /** Gives the app's own routes `ctx.routing`, for links, signature checks, the session and flash values. */
  attach(): Middleware {
    const { dispatcher } = this[CORE];
    return async function bothwaysAttach(ctx, next) {
      const exchange = new KoaExchange(ctx, next);
      exchange.leaveToHost();
      ctx.routing = dispatcher.attach(exchange);
      try {
        await next();
        if (ctx.respond === false || exchange.isHeld) return;
        // Here rather than at the first byte, because koa-session writes its cookie before that.
        await exchange.lifecycle.runBeforeHeaders(responseHead(ctx.status, ctx.res.getHeader('content-disposition')));
      } catch (error) {
        if (!isHttpError(error) || error.status < 500 || ctx.res.headersSent) throw error;
        exchange.deliver(errorPage(error, exchange));
      }
    };
  }

  /** Makes the routes of a @koa/router known to `uri`, `signedUri`, `list` and the command. It keeps serving them. */
  adopt(koaRouter: AdoptableRouter): this {
    adopt(this[CORE], koaRouter);
    return this;
  }
}

function conclude(exchange: KoaExchange, outcome: Awaitable<Outcome>): Awaitable<unknown> {
  if (outcome instanceof Promise) {
    return outcome.then(
      (settled) => conclude(exchange, settled),
      (error: unknown) => {
        exchange.abandon();
        throw error;
      },
    );
  }
  if (isResponse(outcome)) {
    if (!(outcome.body instanceof Readable) || exchange.method === 'HEAD') return exchange.send(outcome);
    return started(outcome.body).then(() => exchange.send(outcome));
  }
  if (outcome.rank === FallbackRank.NONE) return exchange.downstream();

  const pending: Pending = { rank: outcome.rank, send: () => conclude(exchange, outcome.answer()) };
  offer(exchange.req, pending);
  return exchange.downstream().then(() => isUnanswered(exchange.native) && takeOffer(exchange.req, pending)?.send());
}

/** Koa 3 cuts the connection if a stream fails. Before the first byte, which no header precedes, it can be a 500. */
function started(stream: Readable): Promise<void> {
  return new Promise((resolve, reject) => {
    const settle = (error?: (Error & { code?: string }) | null) => {
      stream.off('readable', settle);
      stopWatching();
      // A stream that was closed without an error has lost its client.
      if (error && error.code !== 'ERR_STREAM_PREMATURE_CLOSE') reject(error);
      else resolve();
    };
    const stopWatching = finished(stream.on('readable', settle), { writable: false }, settle);
  });
}

/** A 404 that some route has set on purpose is an answer. */
function isUnanswered(ctx: Context): boolean {
  const isExplicit = (ctx.response as { _explicitStatus?: boolean })._explicitStatus === true;
  return ctx.status === 404 && ctx.body == null && !isExplicit && ctx.respond !== false && !ctx.headerSent;
}
