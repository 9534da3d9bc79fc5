import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import type { Exchange } from '../exchange.js';
import { HttpError } from '../http-error.js';
import { bodyConsumed } from './errors.js';

/** How long to keep draining an unread body after the response, before the connection is destroyed. */
const LINGER_MS = 30_000;
const WAKE_EVENTS = ['readable', 'close', 'error'];

/** Reads the body stream of a request. `peek` puts the bytes back for the next reader, and `consume` does not. */
export class RequestStream {
  readonly #stream: Readable;
  readonly #res: ServerResponse | undefined;
  /** Whether every byte read from the stream so far was read by `peek` and put back. */
  #isRestored = false;

  constructor({ stream, native: { req, res } }: Exchange) {
    this.#stream = stream;
    this.#res = res;
    if (req && res) res.prependOnceListener('finish', () => discardRest(req));
  }

  /**
   * Whether the body can no longer be read from the stream. `req.body` is no evidence of that: Express 4's parsers set
   * it even when they read nothing.
   */
  get isConsumed(): boolean {
    const stream = this.#stream;
    if (stream.readableEnded || this.#res?.writableFinished) return true;
    return stream.readableDidRead && !(this.#isRestored && stream.readableFlowing === null);
  }

  /** Lets `use` read any number of chunks, then unshifts them back onto the stream. */
  async peek<Result>(use: (chunks: AsyncIterable<Buffer>) => Promise<Result>): Promise<Result> {
    const taken: Buffer[] = [];
    const wasWhole = !this.isConsumed;
    try {
      return await use(this.#read((chunk) => taken.push(chunk)));
    } finally {
      if (!this.#stream.readableEnded) for (const chunk of taken.reverse()) this.#stream.unshift(chunk);
      this.#isRestored = wasWhole;
      // The stream needs one tick to notice that its last 'readable' listener was removed.
      await new Promise((resolve) => process.nextTick(resolve));
    }
  }

  /** Reads the stream to its end, without putting anything back. */
  async *consume(onChunk: (chunk: Buffer) => void): AsyncIterable<Buffer> {
    yield* this.#read(onChunk);
    this.#stream.resume();
  }

  /** Unlike the stream's built-in async iterator, this never ends or destroys the stream. */
  async *#read(onChunk: (chunk: Buffer) => void): AsyncIterable<Buffer> {
    const stream = this.#stream;
    let wake: (() => void) | undefined;
    const signal = () => wake?.();
    if (this.isConsumed) throw bodyConsumed();
    this.#isRestored = false;
    // A 'readable' listener keeps other code from switching the stream to flowing mode. Don't add one if the body has
    // fully arrived, because that would end an empty stream.
    if (!hasArrived(stream)) for (const event of WAKE_EVENTS) stream.on(event, signal);
    try {
      for (;;) {
        if (stream.destroyed && !stream.readableEnded) {
          throw new HttpError(400, 'The request ended before its body was complete.', { code: 'E_BODY_ABORTED' });
        }
        if (stream.readableLength > 0) {
          // Reading no more than is buffered keeps 'end' from firing, after which unshift() is impossible. Reading more
          // than the high-water mark would raise the mark, and the stream would buffer without limit.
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
      for (const event of WAKE_EVENTS) stream.off(event, signal);
    }
  }
}

/** Whether the last byte has reached the stream's buffer. Node has no public API for this. */
function hasArrived(stream: Readable): boolean {
  return (stream as Readable & { _readableState: { ended: boolean } })._readableState.ended;
}

/**
 * Drains the unread part of a request body, which Node does only if nothing has read from the stream.
 *
 * Also implements a lingering close (RFC 9112, 9.6). Closing a socket while the client is still sending causes a TCP
 * reset, which can make the client lose the response. So the socket is only half-closed until the client finishes or
 * `LINGER_MS` passes.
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
