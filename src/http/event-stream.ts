import { AsyncResource } from 'node:async_hooks';
import { setMaxListeners } from 'node:events';
import { Readable } from 'node:stream';
import type { ReadableStream } from 'node:stream/web';
import { BothwaysError, describe } from '../common/errors.js';
import { asError } from './as-error.js';
import { formatEvent, HEARTBEAT, type ServerSentEvent } from './event-format.js';

export type EventIterable = AsyncIterable<ServerSentEvent> | Iterable<ServerSentEvent>;

export function isEventIterable(value: unknown): value is EventIterable {
  return typeof value === 'object' && value !== null && (Symbol.asyncIterator in value || Symbol.iterator in value);
}

function isWebStream(source: object): source is ReadableStream {
  return (source as { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag] === 'ReadableStream';
}

export interface EventStreamOptions {
  /** In milliseconds. */
  readonly heartbeat: number | undefined;
  /** Ends the stream. */
  readonly signal: AbortSignal | undefined;
  /** Receives an error that the source raises after the stream has ended. */
  readonly report: (error: unknown) => void;
}

/**
 * The body of an `sse` response. Unlike `Readable.from`, it can send a heartbeat, end or be destroyed while the source
 * is waiting for its next event.
 */
export class EventStream extends Readable {
  readonly #options: EventStreamOptions;
  readonly #source: EventIterable | ((signal: AbortSignal) => EventIterable);
  /** The source runs in the handler's async context, not in that of the socket that asks for more. */
  readonly #scope = new AsyncResource('bothways.sse');
  readonly #stopped = new AbortController();
  #iterator: AsyncIterator<unknown> | Iterator<unknown> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #isPulling = false;

  constructor(source: EventIterable | ((signal: AbortSignal) => EventIterable), options: EventStreamOptions) {
    // Read no event ahead: what a slow client cannot take stays in the source.
    super({ highWaterMark: 0 });
    // The iterator of a web stream would cancel it only after its next chunk.
    this.#source = isWebStream(source) ? Readable.fromWeb(source, { objectMode: true, highWaterMark: 0 }) : source;
    // An error before the first read would end the process. The stream's iterator throws it again.
    if (this.#source instanceof Readable) this.#source.on('error', () => {});
    this.#options = options;
    const { signal } = options;
    if (signal?.aborted) {
      this.#end();
    } else if (signal) {
      setMaxListeners(0, signal);
      signal.addEventListener('abort', this.#end);
    }
  }

  override _read(): void {
    const { heartbeat } = this.#options;
    if (heartbeat !== undefined)
      this.#timer ??= setInterval(() => this.readableLength === 0 && this.push(HEARTBEAT), heartbeat).unref();
    // A heartbeat makes the stream ask again while the source is still waiting.
    if (!this.#isPulling) void this.#scope.runInAsyncScope(() => this.#pull());
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#stop();
    done(error);
  }

  async #pull(): Promise<void> {
    this.#isPulling = true;
    try {
      const { done, value } = await (this.#iterator ??= this.#open()).next();
      this.#isPulling = false;
      if (this.#stopped.signal.aborted) return;
      if (done) return this.#end();
      this.#timer?.refresh();
      this.push(formatEvent(value));
    } catch (error) {
      if (this.#stopped.signal.aborted) this.#reportLate(error);
      else this.destroy(asError(error));
    }
  }

  #open(): AsyncIterator<unknown> | Iterator<unknown> {
    const events: unknown = typeof this.#source === 'function' ? this.#source(this.#stopped.signal) : this.#source;
    if (isEventIterable(events))
      return Symbol.asyncIterator in events ? events[Symbol.asyncIterator]() : events[Symbol.iterator]();
    if (events instanceof Promise) events.catch(this.#reportLate);
    const problem = `The function passed to sse returned ${describe(events)}. Write it as \`async function*\`.`;
    throw new BothwaysError('E_INVALID_EVENT_SOURCE', problem);
  }

  readonly #end = (): void => {
    this.#stop();
    this.push(null);
  };

  #stop(): void {
    if (this.#stopped.signal.aborted) return;
    clearInterval(this.#timer);
    this.#options.signal?.removeEventListener('abort', this.#end);
    this.#scope.runInAsyncScope(() => this.#closeSource()).catch(this.#reportLate);
  }

  async #closeSource(): Promise<void> {
    this.#stopped.abort();
    const source = this.#source;
    // The iterator of a Node stream would close the stream only after its next chunk.
    if (source instanceof Readable) source.destroy();
    // An iterable that was never read may still hold something, as that of `events.on` holds a listener.
    else if (typeof source !== 'function') this.#iterator ??= this.#open();
    await this.#iterator?.return?.();
  }

  /** Ignores the errors by which a source says that it was told to stop. */
  readonly #reportLate = (error: unknown): void => {
    const { name, code } = asError(error) as Error & { code?: unknown };
    const isExpected = name === 'AbortError' || code === 'ERR_STREAM_PREMATURE_CLOSE';
    if (!isExpected && error !== this.#options.signal?.reason) this.#options.report(error);
  };
}
