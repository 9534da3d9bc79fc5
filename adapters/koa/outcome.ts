import { Readable } from 'node:stream';
import type { Context } from 'koa';
import type { Awaitable } from '../../src/common/awaitable.js';
import { isEventStream } from '../../src/http/event-format.js';
import { takeWholeFile } from '../../src/http/files/whole-file.js';
import { cloneResponse, type HttpResponse, isResponse } from '../../src/http/response.js';
import type { DispatchResult } from '../../src/routing/dispatch/dispatcher.js';
import { leaveFallback, rankOffers, takeFallbackResponse } from '../shared/fallbacks.js';
import { hasDefault404, KoaExchange } from './exchange.js';
import { asKoaError } from './koa-error.js';
import { waitForFirstChunk } from './stream-body.js';

// Hands the dispatcher's outcome to Koa: a response, an error, or a fallback for after the rest of the app.

export function handleOutcome(exchange: KoaExchange, outcome: Awaitable<DispatchResult>): Awaitable<unknown> {
  if (outcome instanceof Promise) {
    return outcome.then(
      (settled) => handleOutcome(exchange, settled),
      (error: unknown) => fail(exchange, error),
    );
  }
  if (isResponse(outcome)) return send(exchange, outcome);
  leaveFallback(exchange, outcome);
  return exchange.downstream().then(() => (isUnanswered(exchange.native) ? fallBackIfBest(exchange) : undefined));
}

function send(exchange: KoaExchange, response: HttpResponse): Awaitable<void> {
  const { body } = response;
  if (body instanceof Readable && exchange.method !== 'HEAD' && !isEventStream(response.headers['content-type'])) {
    return waitForFirstChunk(body, exchange.native).then(
      () => exchange.send(withWholeFile(response, body)),
      (error: unknown) => fail(exchange, error),
    );
  }
  exchange.send(response);
  // Koa responds when this returns, so a wrapped function that has only started its response must finish first.
  return exchange.unfinished?.().then(
    () => {
      if (exchange.native.body instanceof Readable) exchange.watchBody(exchange.native.body);
    },
    (error: unknown) => exchange.handleLateError(error),
  );
}

/** Gives Koa a small file as a Buffer, because piping a stream costs it more than reading the file did. */
function withWholeFile(response: HttpResponse, stream: Readable): HttpResponse {
  const body = takeWholeFile(stream);
  return body === undefined ? response : Object.assign(cloneResponse(response), { body });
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
  if (exchange.res.writableEnded) return exchange.report(error);
  if (exchange.res.headersSent) exchange.watchFailures();
  throwAsError(error);
}

function throwAsError(thrown: unknown): never {
  throw asKoaError(thrown);
}

export function isUnanswered(ctx: Context): boolean {
  return hasDefault404(ctx) && !ctx.headerSent;
}
