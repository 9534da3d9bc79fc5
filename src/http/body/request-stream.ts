import { on } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import type { Exchange } from '../exchange.js';
import { HttpError } from '../http-error.js';
import { ByteCollector } from './byte-collector.js';
import { bodyConsumed } from './errors.js';

/** How long to keep draining an unread body after the response, before the connection is destroyed. */
const LINGER_MS = 30_000;

/** Reads the body stream of a request. The `peek` methods put the bytes back for the next reader. */
export class RequestStream {
  #stream: Readable;
  readonly #res: ServerResponse | undefined;
  /** Whether other code had paused the stream before this class saw it. */
  readonly #wasPaused: boolean;
  /** Whether every byte read from the stream so far was put back. */
  #isRestored = false;
  /** Whether `peekBuffered` found the whole body, so that the client has nothing more to send. */
  #isBuffered = false;

  constructor({ stream, native: { req, res } }: Exchange) {
    this.#stream = stream;
    this.#res = res;
    this.#wasPaused = stream.readableFlowing === false;
    // Node drains a request after its response only if nothing has read from it. Wait for 'prefinish', which fires in
    // `res.end()`, because an earlier 'finish' listener would turn off the fast path of the node:http adapter.
    const drain = () => (this.#isBuffered ? stream.resume() : res!.prependListener('finish', () => discardRest(req!)));
    if (req?.httpVersionMajor === 2) res!.on('finish', () => stream.resume());
    else res?.on('prefinish', drain);
  }

  /**
   * Whether the body can no longer be read from the stream. `req.body` is no evidence of that: Express 4's parsers set
   * it even when they read nothing.
   */
  get isConsumed(): boolean {
    const stream = this.#stream;
    if (stream.readableEnded || this.#res?.writableFinished) return true;
    const isIdle = this.#wasPaused ? !stream.readableFlowing : stream.readableFlowing === null;
    return stream.readableDidRead && !(this.#isRestored && isIdle);
  }

  /**
   * Some platforms, such as Vercel, read the body before the app runs, and then replay it to whoever listens for 'data'
   * and 'end' on the ended request. Switches to that replay, and returns whether there is one.
   */
  async useReplay(): Promise<boolean> {
    if (!this.#stream.readableEnded || this.#res?.writableFinished) return false;
    // The platform holds the whole body in memory, so backpressure would save nothing.
    const replay = new Readable({ read() {} });
    this.#stream.on('data', (chunk) => replay.push(chunk));
    this.#stream.on('end', () => replay.push(null));
    // A replay has no I/O to wait for. The second turn lets one start that was itself scheduled by setImmediate.
    for (let turn = 0; turn < 2 && replay.readableLength === 0; turn++) await setImmediate();
    if (replay.readableLength > 0) this.#stream = replay;
    return this.#stream === replay;
  }

  /**
   * Returns a body of `length` bytes if all of it is already buffered, and otherwise reads nothing. This is the common
   * case for a small body: it arrives with its headers, and Node buffers it before the next microtask runs.
   */
  peekBuffered(length: number): Buffer | undefined {
    const stream = this.#stream;
    if (stream.readableLength !== length || stream.readableEncoding !== null || stream.destroyed) return undefined;
    const bytes = stream.read(length) as Buffer;
    stream.unshift(bytes);
    this.#isRestored = this.#isBuffered = true;
    return bytes;
  }

  /** Yields the chunks of the body and adds them to `taken`. They are put back when the iteration ends. */
  async *peek(taken = new ByteCollector()): AsyncGenerator<Buffer> {
    const stream = this.#begin();
    let wake: (() => void) | undefined;
    const signal = () => wake?.();
    // A 'readable' listener keeps other code from switching the stream to flowing mode. Don't add one if the body has
    // fully arrived, because that would end an empty stream.
    const events = hasArrived(stream) ? [] : ['readable', 'close', 'error'];
    for (const event of events) stream.on(event, signal);
    try {
      for (;;) {
        if (stream.destroyed || isCancelled(stream)) throw aborted();
        // Reading no more than is buffered keeps 'end' from firing, after which unshift() is impossible. Reading more
        // than the high-water mark would raise the mark, and the stream would buffer without limit.
        const size = Math.min(stream.readableLength, stream.readableHighWaterMark);
        if (size > 0) {
          const chunk: Buffer = stream.read(size);
          taken.add(chunk);
          yield chunk;
        } else if (hasArrived(stream)) return;
        else await new Promise<void>((resolve) => (wake = resolve));
      }
    } finally {
      if (!stream.readableEnded) stream.unshift(taken.toBuffer());
      this.#isRestored = true;
      for (const event of events) stream.off(event, signal);
      // The stream needs one tick to notice that its last 'readable' listener was removed.
      if (events.length > 0) await new Promise((resolve) => process.nextTick(resolve));
    }
  }

  /** Yields the chunks of the body. If the iteration stops early, the rest is discarded. */
  async *consume(): AsyncGenerator<Buffer> {
    const stream = this.#begin().resume();
    try {
      // The stream's own iterator stops and restarts the socket for each chunk, which takes more processor time.
      for await (const [chunk] of on(stream, 'data', { close: ['end', 'close'], highWaterMark: 8 })) yield chunk;
    } catch {
      throw aborted();
    } finally {
      stream.resume();
    }
    if (!stream.readableEnded || isCancelled(stream)) throw aborted();
  }

  #begin(): Readable {
    if (this.isConsumed) throw bodyConsumed();
    if (this.#stream.destroyed) throw aborted();
    this.#isRestored = false;
    return this.#stream;
  }
}

function aborted(): HttpError {
  return new HttpError(400, 'The request ended before its body was complete.', { code: 'E_BODY_ABORTED' });
}

/** Whether an HTTP/2 client has cancelled the request. Node then ends the stream as if the body were complete. */
function isCancelled(stream: Readable & { httpVersionMajor?: number; aborted?: boolean }): boolean {
  return stream.httpVersionMajor === 2 && stream.aborted === true;
}

/** Whether the last byte has reached the stream's buffer. Node has no public API for this. */
function hasArrived(stream: Readable): boolean {
  const ended = (stream as { _readableState?: { ended?: unknown } })._readableState?.ended;
  if (typeof ended === 'boolean') return ended;
  throw new TypeError(`The request is not a stream that bothways knows how to read, on Node ${process.version}.`);
}

/**
 * Drains the unread part of a request body, with a lingering close (RFC 9112, 9.6). Closing a socket while the client
 * is still sending causes a TCP reset, which can make the client lose the response. So the socket is only half-closed
 * until the client finishes or `LINGER_MS` passes.
 */
function discardRest(req: IncomingMessage): void {
  if (req.readableEnded) return;
  // With a 'data' listener, the stream also resumes after a read that is still under way has stopped.
  req.on('data', () => {}).resume();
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
