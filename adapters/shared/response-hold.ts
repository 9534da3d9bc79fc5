import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import { removeBodyHeaders } from './write.js';

/** Node has no `flush`. The `compression` package adds it, and it must stay in order with the writes. */
const METHODS = ['writeHead', 'flushHeaders', 'write', 'flush', 'end', 'destroy'] as const;

type Method = (typeof METHODS)[number];
type Methods = Record<Method, (...args: unknown[]) => unknown>;

/**
 * Buffers a response that native (Koa or Express) code writes directly to `res`, so that the session can be saved and
 * headers added first. Until the release, that code sees what it would see without the hold: `headersSent` and
 * `writableEnded` follow its calls, and `write()` signals backpressure at the high-water mark.
 */
export class ResponseHold {
  readonly #res: ServerResponse;
  readonly #shouldHold: () => boolean;
  readonly #original: Methods;
  readonly #queue: [Method, unknown[]][] = [];
  readonly #sources: Readable[] = [];
  #queuedLength = 0;
  #hasEnded = false;
  #head: { status: number; message: string; headers: OutgoingHttpHeaders } | undefined;
  #state: 'watching' | 'holding' | 'open' = 'watching';

  /** Patches the write methods of `res`. `shouldHold` is called once, when native code starts the response. */
  constructor(res: ServerResponse, shouldHold: () => boolean) {
    const methods = res as unknown as Methods;
    this.#res = res;
    this.#shouldHold = shouldHold;
    this.#original = {} as Methods;
    for (const name of METHODS) {
      const original = (this.#original[name] = methods[name]);
      if (original === undefined) continue;
      methods[name] = (...args) => {
        // As in Node, flushing first writes the head. A compressor that wraps `writeHead` decides at that moment.
        if (name === 'flushHeaders' && this.#state === 'watching' && !res.headersSent) res.writeHead(res.statusCode);
        return this.#state === 'open' ? original.apply(res, args) : this.#intercept(name, args);
      };
    }
    res.on('pipe', (source: Readable) => this.#state !== 'open' && this.#sources.push(source));
  }

  get isHolding(): boolean {
    return this.#state === 'holding';
  }

  /** Returns a copy of the buffered body, if the native code has ended it. */
  completeBody(): Buffer | undefined {
    if (!this.isHolding || !this.#hasEnded) return undefined;
    const chunks = this.#queue.flatMap(([name, [chunk, encoding]]) => {
      if (name !== 'write' && name !== 'end') return [];
      if (typeof chunk !== 'string') return chunk instanceof Uint8Array ? [chunk] : [];
      return [Buffer.from(chunk, typeof encoding === 'string' ? (encoding as BufferEncoding) : 'utf8')];
    });
    return Buffer.concat(chunks);
  }

  /** Replays the buffered calls, and passes later calls straight through. `status` replaces that of the native code. */
  release(status?: number): void {
    const res = this.#res;
    const head = this.#head!;
    const isSame = status === undefined || status === head.status;
    res.statusCode = status ?? head.status;
    if (res.statusMessage !== head.message || !isSame) res.statusMessage = isSame ? head.message : '';
    let owesDrain = this.#queuedLength >= res.writableHighWaterMark && !this.#hasEnded;
    for (const [name, args] of this.#open()) {
      const result = this.#original[name].apply(res, name === 'writeHead' ? [res.statusCode] : args);
      // The real stream has now promised a `drain` of its own.
      if (name === 'write' && result === false) owesDrain = false;
    }
    if (owesDrain) res.emit('drain');
  }

  /** Drops the buffered calls, so that a different response can be sent. */
  discard(): void {
    const res = this.#res;
    for (const source of this.#sources) source.unpipe?.(res);
    this.#open();
    // Restoring the methods also removes wrappers that native code added later, such as a compressor that has ended.
    Object.assign(res, this.#original);
    removeBodyHeaders(res);
    res.statusMessage = '';
    // The native code may still be writing, so ignore its write-after-end errors.
    res.on('error', () => {});
  }

  #intercept(name: Method, args: unknown[]): unknown {
    const res = this.#res;
    if (name === 'destroy') {
      // On the bare host, a response that has ended has left before it is destroyed.
      if (!this.#hasEnded) return this.#original.destroy.apply(res, args);
      this.#queue.push([name, args]);
      return res;
    }
    if (this.#hasEnded) return name === 'flush' ? undefined : this.#undoSecondResponse();
    if (this.#state === 'watching') {
      if (name === 'flush') return this.#original.flush.apply(res, args);
      if (name === 'writeHead') applyHead(res, args);
      if (!this.#shouldHold() || res.headersSent) {
        this.#open();
        return this.#original[name].apply(res, name === 'writeHead' ? [res.statusCode] : args);
      }
      this.#hold();
    } else if (name === 'writeHead') {
      throw Object.assign(new Error('Cannot write the headers twice.'), { code: 'ERR_HTTP_HEADERS_SENT' });
    }
    this.#queue.push([name, args]);
    this.#hasEnded = name === 'end';
    if (name !== 'write') return res;
    this.#queuedLength += (args[0] as { length?: number } | undefined)?.length ?? 0;
    return this.#queuedLength < res.writableHighWaterMark;
  }

  #hold(): void {
    const res = this.#res;
    this.#state = 'holding';
    this.#head = { status: res.statusCode, message: res.statusMessage, headers: res.getHeaders() };
    Object.defineProperties(res, {
      headersSent: { value: true, configurable: true },
      writableEnded: { get: () => this.#hasEnded, configurable: true },
    });
  }

  /**
   * Restores the headers of the first response when native code responds twice, usually because of a missing `return`.
   * Without the hold, Node would have thrown when the second response set a header.
   */
  #undoSecondResponse(): ServerResponse {
    const res = this.#res;
    for (const name of res.getHeaderNames()) if (name !== 'set-cookie') res.removeHeader(name);
    for (const [name, value] of Object.entries(this.#head!.headers))
      if (name !== 'set-cookie') res.setHeader(name, value!);
    return res;
  }

  #open(): [Method, unknown[]][] {
    if (this.isHolding) for (const name of ['headersSent', 'writableEnded']) Reflect.deleteProperty(this.#res, name);
    this.#state = 'open';
    this.#sources.length = 0;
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
