import { finished, type Readable } from 'node:stream';
import type { Context } from 'koa';
import { catchHeadErrors } from '../shared/head-errors.js';
import { isConnectionLost } from '../shared/response-end.js';
import { asKoaError } from './koa-error.js';

const DISCONNECTS = new Set<unknown>(['ERR_STREAM_PREMATURE_CLOSE', 'ABORT_ERR', 'ECONNRESET', 'EPIPE']);

function isDisconnect(error: (Error & { code?: unknown }) | null): boolean {
  return DISCONNECTS.has(error?.code) || error?.name === 'AbortError';
}

/**
 * Waits until a stream has data or has ended. Koa 3 destroys the connection when a body stream fails; waiting lets an
 * error before the first byte become a 500, because no headers have been sent yet.
 */
export function waitForFirstChunk(stream: Readable, ctx: Context): Promise<void> {
  return new Promise((resolve, reject) => {
    const onReady = (error?: Error | null) => {
      stream.off('readable', onReady);
      stopWatching();
      // The stream is closed or aborted when the client leaves, which is not an error.
      if (error && !(isConnectionLost(ctx.res) && isDisconnect(error))) reject(error);
      else resolve();
    };
    const stopWatching = finished(stream.on('readable', onReady), { writable: false }, onReady);
  });
}

/**
 * Evens out how Koa treats a failure while it sends one response. It leaves the client hanging after an error that
 * follows the headers, Koa 3 logs an error when the client leaves, and one failure may be reported twice.
 */
export class BodyWatch {
  readonly #ctx: Context;
  readonly #reported = new Set<unknown>();
  #hasFailed = false;

  constructor(ctx: Context) {
    this.#ctx = ctx;
    const onerror = ctx.onerror.bind(ctx);
    ctx.onerror = (error: Error | null) => {
      if (error == null) return;
      const hasClientLeft = !this.#hasFailed && (!ctx.writable || isConnectionLost(ctx.res));
      if (this.hasReported(error) || (hasClientLeft && isDisconnect(error))) return;
      this.#reported.add(identityOf(error));
      onerror(asKoaError(error));
      if (ctx.res.headersSent && !ctx.res.writableEnded) ctx.res.destroy();
    };
    catchHeadErrors(ctx.res, (error) => ctx.onerror(asKoaError(error)));
  }

  /** Whether Koa has reported an error by itself, as Koa 2 does as soon as a body stream fails. */
  hasReported(error: unknown): boolean {
    return this.#reported.has(identityOf(error));
  }

  add(body: Readable): void {
    const ctx = this.#ctx;
    finished(body, { writable: false }, (error) => {
      if (!error || isConnectionLost(ctx.res)) return;
      this.#hasFailed = true;
      if (!ctx.res.headersSent || ctx.res.writableEnded) return;
      ctx.onerror(error);
      ctx.res.destroy();
    });
  }
}

/** Each observer of a stream that closes early makes an error of its own. */
function identityOf(error: unknown): unknown {
  const { code } = error as { code?: unknown };
  return code === 'ERR_STREAM_PREMATURE_CLOSE' ? code : error;
}

/** Lets each event leave at once. The headers wait only for upstream middleware, after which Koa starts to pipe. */
export function streamEvents(ctx: Context): void {
  // koa-compress would keep events in its buffer.
  ctx.compress = false;
  ctx.res.once('pipe', () => ctx.res.headersSent || ctx.res.flushHeaders());
}
