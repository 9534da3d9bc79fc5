import { finished, Readable } from 'node:stream';
import type { Context } from 'koa';
import type { Awaitable } from '../../src/common/awaitable.js';
import { asError } from '../../src/http/as-error.js';
import { isResponse } from '../../src/http/response.js';
import type { DispatchResult } from '../../src/routing/dispatch/dispatcher.js';
import { leaveFallback, rankOffers, takeFallbackResponse } from '../shared/fallbacks.js';
import { hasDefault404, KoaExchange } from './exchange.js';

// Hands the dispatcher's outcome to Koa: a response, an error, or a fallback for after the rest of the app.

export function handleOutcome(exchange: KoaExchange, outcome: Awaitable<DispatchResult>): Awaitable<unknown> {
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
export async function sendFallback(ctx: Context): Promise<boolean> {
  const taken = await takeFallbackResponse<KoaExchange>(ctx.req).catch(throwAsError);
  if (taken) await handleOutcome(taken.exchange, taken.response);
  return taken !== undefined;
}

/**
 * Throws the error to the middleware upstream. If Koa has already responded, that middleware is no longer waiting, and
 * the error would be lost or end the process as an unhandled rejection.
 */
export function fail(exchange: KoaExchange, error: unknown): void {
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

export function isUnanswered(ctx: Context): boolean {
  return hasDefault404(ctx) && !ctx.headerSent;
}
