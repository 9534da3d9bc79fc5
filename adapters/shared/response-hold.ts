import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { removeBodyHeaders } from './write.js';

const METHODS = ['writeHead', 'flushHeaders', 'write', 'end'] as const;

type Method = (typeof METHODS)[number];
type Methods = Record<Method, (...args: unknown[]) => unknown>;

/**
 * Buffers a response that native (Koa or Express) code writes directly to `res`, so that the session can be saved and
 * headers added first. Until the release, that code sees `headersSent` as true, and `write()` signals backpressure.
 */
export class ResponseHold {
  readonly #res: ServerResponse;
  readonly #original: Methods;
  readonly #queue: [Method, unknown[]][] = [];
  #hasEnded = false;
  #head: { status: number; headers: OutgoingHttpHeaders } | undefined;
  #state: 'watching' | 'holding' | 'open' = 'watching';

  /** Patches the write methods of `res`. `shouldHold` is called once, on the first call to any of them. */
  constructor(res: ServerResponse, shouldHold: () => boolean) {
    const methods = res as unknown as Methods;
    this.#res = res;
    this.#original = Object.fromEntries(METHODS.map((name) => [name, methods[name]])) as Methods;
    for (const name of METHODS) {
      methods[name] = (...args) => {
        if (this.#state === 'open') return this.#original[name].apply(res, args);
        if (this.#hasEnded) return this.#undoSecondResponse();
        this.#hasEnded = name === 'end';
        // Don't replay writeHead: Node sends the current status and headers when the first queued call is replayed.
        if (name === 'writeHead') applyHead(res, args);
        this.#queue.push(name === 'writeHead' ? ['flushHeaders', []] : [name, args]);
        if (this.#state === 'watching') this.#decide(shouldHold);
        return name === 'write' ? this.#state !== 'holding' : res;
      };
    }
  }

  get isHolding(): boolean {
    return this.#state === 'holding';
  }

  get hasEnded(): boolean {
    return this.#hasEnded || this.#res.writableEnded;
  }

  /** Replays the buffered calls, and passes later calls straight through. */
  release(): void {
    const wasHolding = this.isHolding;
    const queue = this.#open();
    const calls = queue.filter(([name], index) => name !== 'flushHeaders' || index === queue.length - 1);
    for (const [name, args] of calls) this.#original[name].apply(this.#res, args);
    if (wasHolding && calls.at(-1)?.[0] === 'write' && !this.#res.writableNeedDrain) this.#res.emit('drain');
  }

  /** Drops the buffered calls, so that a different response can be sent. */
  discard(): void {
    const res = this.#res;
    this.#open();
    // Restoring the methods also removes wrappers that native code added later, such as a compressor that has ended.
    Object.assign(res, this.#original);
    removeBodyHeaders(res);
    res.statusMessage = '';
    // The native code may still be writing, so ignore its write-after-end errors.
    res.on('error', () => {});
  }

  #decide(shouldHold: () => boolean): void {
    if (!shouldHold()) return this.release();
    this.#state = 'holding';
    this.#head = { status: this.#res.statusCode, headers: this.#res.getHeaders() };
    Object.defineProperty(this.#res, 'headersSent', { value: true, configurable: true });
  }

  /**
   * Restores the status and headers of the first response when native code responds twice, usually because of a missing
   * `return`. Without the hold, Node would have thrown when the second response set a header.
   */
  #undoSecondResponse(): ServerResponse {
    const res = this.#res;
    const { status, headers } = this.#head!;
    for (const name of res.getHeaderNames()) if (name !== 'set-cookie') res.removeHeader(name);
    for (const [name, value] of Object.entries(headers)) if (name !== 'set-cookie') res.setHeader(name, value!);
    res.statusCode = status;
    return res;
  }

  #open(): [Method, unknown[]][] {
    this.#state = 'open';
    Reflect.deleteProperty(this.#res, 'headersSent');
    return this.#queue.splice(0);
  }
}

/** Applies the arguments of `writeHead(status, message?, headers?)` to `res` without sending anything. */
function applyHead(res: ServerResponse, [status, ...rest]: unknown[]): void {
  res.statusCode = status as number;
  if (typeof rest[0] === 'string') res.statusMessage = rest.shift() as string;
  const headers = (rest[0] ?? rest[1] ?? {}) as OutgoingHttpHeaders | (string | string[])[];
  if (!Array.isArray(headers)) {
    for (const [name, value] of Object.entries(headers)) if (value !== undefined) res.setHeader(name, value);
    return;
  }
  const flat = (Array.isArray(headers[0]) ? headers.flat() : headers) as string[];
  for (let index = 0; index < flat.length; index += 2) res.removeHeader(flat[index]!);
  for (let index = 0; index < flat.length; index += 2) res.appendHeader(flat[index]!, flat[index + 1]!);
}
