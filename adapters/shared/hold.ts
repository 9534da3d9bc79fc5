import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { forgetBody } from './write.js';

const METHODS = ['writeHead', 'flushHeaders', 'write', 'end'] as const;

type Method = (typeof METHODS)[number];
type Methods = Record<Method, (...args: unknown[]) => unknown>;

/**
 * Keeps back a response that native code is sending by itself, so that a session can be saved and headers added first.
 * To that code the headers look sent, and the stream looks full until it is released.
 */
export class Hold {
  readonly #res: ServerResponse;
  readonly #original: Methods;
  readonly #queue: [Method, unknown[]][] = [];
  #hasEnded = false;
  #head: { status: number; headers: OutgoingHttpHeaders } | undefined;
  #state: 'watching' | 'holding' | 'open' = 'watching';

  /** `shouldHold` is asked once, when the first byte is about to leave. */
  constructor(res: ServerResponse, shouldHold: () => boolean) {
    const methods = res as unknown as Methods;
    this.#res = res;
    this.#original = Object.fromEntries(METHODS.map((name) => [name, methods[name]])) as Methods;
    for (const name of METHODS) {
      methods[name] = (...args) => {
        if (this.#state === 'open') return this.#original[name].apply(res, args);
        if (this.#hasEnded) return this.#undoSecondResponse();
        this.#hasEnded = name === 'end';
        // Node writes the head by itself, from the status and the headers, when the first call is played back.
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

  /** Sends what was kept back, and lets the rest through. */
  release(): void {
    const wasHolding = this.isHolding;
    const queue = this.#open();
    const calls = queue.filter(([name], index) => name !== 'flushHeaders' || index === queue.length - 1);
    for (const [name, args] of calls) this.#original[name].apply(this.#res, args);
    if (wasHolding && calls.at(-1)?.[0] === 'write' && !this.#res.writableNeedDrain) this.#res.emit('drain');
  }

  /** Drops what was kept back, so that another response can be sent in its place. */
  discard(): void {
    const res = this.#res;
    this.#open();
    // This also unhooks whatever the native code has wrapped around us, such as a compressor that has ended.
    Object.assign(res, this.#original);
    forgetBody(res);
    res.statusMessage = '';
    // The native code may still be writing.
    res.on('error', () => {});
  }

  #decide(shouldHold: () => boolean): void {
    if (!shouldHold()) return this.release();
    this.#state = 'holding';
    this.#head = { status: this.#res.statusCode, headers: this.#res.getHeaders() };
    Object.defineProperty(this.#res, 'headersSent', { value: true, configurable: true });
  }

  /** Code that forgets a `return` sends twice. Node would have refused the second response at its first header. */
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

/** Does what `writeHead(status, message?, headers?)` does, short of writing. */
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
