import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import type { Exchange } from '../exchange.js';
import { HttpError } from '../http-error.js';
import { ByteCollector } from './byte-collector.js';
import { bodyConsumed } from './errors.js';
import { replayOf } from './replay.js';

/** How long to keep draining an unread body after the response, before the connection is destroyed. */
const LINGER_MS = 30_000;

/** Reads the body stream of a request. The `peek` methods put the bytes back for the next reader. */
export class RequestStream {
  #stream: Readable;
  readonly #req: IncomingMessage | undefined;
  readonly #res: ServerResponse | undefined;
  /** Whether every byte read from the stream so far was put back. */
  #isRestored = false;
  #isDrainScheduled = false;

  constructor({ stream, native }: Exchange) {
    this.#stream = stream;
    this.#req = native.req;
    this.#res = native.res;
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

  /** Switches to the platform's replay of a consumed body. Returns whether there is one. */
  async useReplay(): Promise<boolean> {
    const replay = this.#res?.writableFinished ? undefined : await replayOf(this.#stream);
    if (replay !== undefined) this.#stream = replay;
    return replay !== undefined;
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
    this.#isRestored = true;
    // Node drains a request after its response, which makes it emit 'end' and 'close', only if nothing has read it.
    this.#res?.on('finish', () => stream.resume());
    return bytes;
  }

  /** Reads until the body ends or `wantsMore` returns false or throws. Resolves to the bytes that it read. */
  async peek(wantsMore: (chunk: Buffer) => boolean): Promise<Buffer> {
    const stream = this.#stream;
    const taken = new ByteCollector();
    let bytes: Buffer;
    let wake: (() => void) | undefined;
    const signal = () => wake?.();
    this.#begin();
    // A 'readable' listener keeps other code from switching the stream to flowing mode. Don't add one if the body has
    // fully arrived, because that would end an empty stream.
    const isListening = !hasArrived(stream);
    if (isListening) stream.on('readable', signal).on('close', signal).on('error', signal);
    try {
      for (;;) {
        if (stream.destroyed) throw aborted();
        if (stream.readableLength > 0) {
          // Reading no more than is buffered keeps 'end' from firing, after which unshift() is impossible. Reading more
          // than the high-water mark would raise the mark, and the stream would buffer without limit.
          const chunk = stream.read(Math.min(stream.readableLength, stream.readableHighWaterMark)) as Buffer;
          taken.add(chunk);
          if (!wantsMore(chunk)) break;
        } else if (hasArrived(stream)) break;
        else await new Promise<void>((resolve) => (wake = resolve));
      }
    } finally {
      bytes = taken.toBuffer();
      if (!stream.readableEnded) stream.unshift(bytes);
      this.#isRestored = true;
      if (isListening) {
        stream.off('readable', signal).off('close', signal).off('error', signal);
        // The stream needs one tick to notice that its last 'readable' listener was removed.
        await new Promise((resolve) => process.nextTick(resolve));
      }
    }
    return bytes;
  }

  /** Reads the stream to its end. A promise from `onChunk` pauses it, and a failure leaves the rest unread. */
  consume(onChunk: (chunk: Buffer) => Promise<void> | undefined): Promise<void> {
    const stream = this.#stream;
    return new Promise((resolve, reject) => {
      let isOver = false;
      const stop = () => {
        isOver = true;
        stream.off('data', onData).off('end', onEnd).off('close', onAbort).off('error', onAbort);
      };
      const onEnd = () => {
        stop();
        resolve();
      };
      const fail = (error: unknown) => {
        if (!isOver) stream.pause();
        stop();
        reject(error);
      };
      const onAbort = () => fail(aborted());
      const onData = (chunk: Buffer) => {
        try {
          const backlog = onChunk(chunk);
          if (backlog === undefined) return;
          stream.pause();
          backlog.then(() => isOver || stream.resume(), fail);
        } catch (error) {
          fail(error);
        }
      };
      this.#begin();
      stream.on('data', onData).on('end', onEnd).on('close', onAbort).on('error', onAbort).resume();
    });
  }

  /** Makes sure that whatever the client still sends after the response is discarded. */
  drainAfterResponse(): void {
    const req = this.#req;
    if (req === undefined || this.#isDrainScheduled) return;
    this.#isDrainScheduled = true;
    this.#res?.prependListener('finish', () => discardRest(req));
  }

  #begin(): void {
    if (this.isConsumed) throw bodyConsumed();
    if (this.#stream.destroyed) throw aborted();
    this.#isRestored = false;
    this.drainAfterResponse();
  }
}

function aborted(): HttpError {
  return new HttpError(400, 'The request ended before its body was complete.', { code: 'E_BODY_ABORTED' });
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
