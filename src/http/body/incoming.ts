import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import type { Exchange } from '../exchange.js';
import { HttpError } from '../http-error.js';
import { bodyIsGone } from './refusals.js';

/** How long the rest of an unwanted body is thrown away, after the response, before the connection is cut. */
const LINGER_MS = 30_000;
const SIGNALS = ['readable', 'close', 'error'];

/** The bytes of a request. It can lend them: what was read goes back into the stream, for whoever comes next. */
export class Incoming {
  readonly #stream: Readable;
  readonly #res: ServerResponse | undefined;
  /** Whether all that has been read from the stream was read here, and was put back. */
  #isRestored = false;

  constructor({ stream, native: { req, res } }: Exchange) {
    this.#stream = stream;
    this.#res = res;
    if (req && res) res.prependOnceListener('finish', () => discardRest(req));
  }

  /** Whether the bytes are gone. A host's `body` proves nothing: Express 4 sets it also when it reads nothing. */
  get isConsumed(): boolean {
    const stream = this.#stream;
    if (stream.readableEnded || this.#res?.writableFinished) return true;
    return stream.readableDidRead && !(this.#isRestored && stream.readableFlowing === null);
  }

  /** Lets `use` read as much as it likes, and then puts that back. */
  async borrow<Result>(use: (chunks: AsyncIterable<Buffer>) => Promise<Result>): Promise<Result> {
    const taken: Buffer[] = [];
    const wasWhole = !this.isConsumed;
    try {
      return await use(this.#read((chunk) => taken.push(chunk)));
    } finally {
      if (!this.#stream.readableEnded) for (const chunk of taken.reverse()) this.#stream.unshift(chunk);
      this.#isRestored = wasWhole;
      // A stream takes a tick to notice that its last 'readable' listener has gone.
      await new Promise((resolve) => process.nextTick(resolve));
    }
  }

  /** Reads for good. */
  async *take(onChunk: (chunk: Buffer) => void): AsyncIterable<Buffer> {
    yield* this.#read(onChunk);
    this.#stream.resume();
  }

  /** Unlike a stream's own iterator, this neither ends nor destroys it. */
  async *#read(onChunk: (chunk: Buffer) => void): AsyncIterable<Buffer> {
    const stream = this.#stream;
    let wake: (() => void) | undefined;
    const signal = () => wake?.();
    if (this.isConsumed) throw bodyIsGone();
    this.#isRestored = false;
    // While we listen, nothing can make the stream flow past us. But listening would end one that is empty.
    if (!hasArrived(stream)) for (const event of SIGNALS) stream.on(event, signal);
    try {
      for (;;) {
        if (stream.destroyed && !stream.readableEnded) {
          throw new HttpError(400, 'The request ended before its body was complete.', { code: 'E_BODY_ABORTED' });
        }
        if (stream.readableLength > 0) {
          // Asking for no more than is there keeps 'end' from firing, after which nothing could be put back. Asking
          // for more than the high-water mark would raise it, and the stream would buffer without bounds.
          const chunk = stream.read(Math.min(stream.readableLength, stream.readableHighWaterMark)) as Buffer;
          onChunk(chunk);
          yield chunk;
        } else if (hasArrived(stream)) {
          return;
        } else {
          await new Promise<void>((resolve) => (wake = resolve));
        }
      }
    } finally {
      for (const event of SIGNALS) stream.off(event, signal);
    }
  }
}

/** Streams have no public way to say that the last byte is in their buffer. */
function hasArrived(stream: Readable): boolean {
  return (stream as Readable & { _readableState: { ended: boolean } })._readableState.ended;
}

/**
 * Node throws away an unread body only if nobody has touched it. And where it closes a connection on which bytes still
 * arrive, the reset that follows can cost the client our answer. So that close waits for the client (RFC 9112, 9.6).
 */
function discardRest(req: IncomingMessage): void {
  req.resume();
  if (req.complete || req.httpVersionMajor !== 1) return;
  const { socket } = req;
  const timer = setTimeout(() => socket.destroy(), LINGER_MS).unref();
  const stop = () => {
    clearTimeout(timer);
    socket.off('close', stop);
    Reflect.deleteProperty(socket, 'destroySoon');
    if (socket.writableEnded) socket.destroySoon();
  };
  socket.destroySoon = () => void socket.end();
  socket.once('close', stop);
  req.once('end', stop);
}
