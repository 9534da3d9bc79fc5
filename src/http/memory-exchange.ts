import type { IncomingHttpHeaders } from 'node:http';
import { Readable } from 'node:stream';
import { inspect } from 'node:util';
import type { Awaitable } from '../common/awaitable.js';
import { BothwaysError, describe } from '../common/errors.js';
import { isPlainObject } from '../common/options.js';
import { printableLines } from '../common/printable.js';
import { pairsOf, writeQuery } from '../uri/query.js';
import { Exchange } from './exchange.js';
import type { Ending } from './lifecycle.js';
import { cloneResponse, type HttpResponse } from './response.js';
import { headOf, type SentHeadListener } from './sent-head.js';
import { splitUrl } from './split-url.js';
import { contentTypeOf } from './to-response.js';

/** A request for `router.dispatch`. */
export interface DispatchRequest {
  /** The HTTP method. Defaults to `'GET'`. */
  method?: string | undefined;
  /** A path with an optional query string, or an absolute URL. The origin defaults to `http://localhost`. */
  url: string;
  /** The request headers. Names are case-insensitive. */
  headers?: Readonly<Record<string, string>> | undefined;
  /**
   * The request body: a string, bytes, URLSearchParams or FormData. Any other value is sent as JSON, except that a
   * plain object is sent as a form if the Content-Type is `application/x-www-form-urlencoded`.
   */
  body?: unknown;
  /** Whether this is a command-line request, which can match routes with `when: 'cli'`. Defaults to `false`. */
  cli?: boolean | undefined;
}

/** The exchange for a request that runs in memory, without a server, as in `router.dispatch`. */
export class MemoryExchange extends Exchange {
  readonly method: string;
  readonly path: string;
  readonly querystring: string;
  readonly mountPath = '';
  readonly headers: IncomingHttpHeaders;
  readonly host: string;
  readonly scheme: string;
  readonly ip = '127.0.0.1';
  readonly state = {};
  readonly native = {};
  readonly stream: Readable;
  readonly #isCli: boolean;
  readonly #cookies: string[] = [];
  readonly #streams: Readable[] = [];
  readonly #headListeners: SentHeadListener[] = [];
  #hasAnswered = false;
  #onEnd: ((ending: Ending) => void) | undefined;

  static async from(request: DispatchRequest): Promise<MemoryExchange> {
    if (typeof request.url !== 'string') {
      throw new BothwaysError(
        'E_INVALID_OPTION',
        `dispatch needs a url such as '/about', not ${describe(request.url)}.`,
      );
    }
    const given = Object.entries(request.headers ?? {});
    const headers: IncomingHttpHeaders = Object.fromEntries(given.map(([name, value]) => [name.toLowerCase(), value]));
    return new MemoryExchange(request, headers, await encodeBody(request.body, headers));
  }

  private constructor(
    { method = 'GET', url, cli = false }: DispatchRequest,
    headers: IncomingHttpHeaders,
    body?: Buffer,
  ) {
    super();
    const [, scheme = 'http', host = 'localhost'] = /^(https?):\/\/([^/?#]+)/i.exec(url) ?? [];
    ({ path: this.path, querystring: this.querystring } = splitUrl(url));
    this.method = method.toUpperCase();
    this.scheme = scheme.toLowerCase();
    this.host = headers.host ?? host;
    this.headers = { host, ...headers, ...(body && { 'content-length': String(body.length) }) };
    this.stream = new Readable({ read() {} });
    if (body?.length) this.stream.push(body);
    this.stream.push(null);
    this.#isCli = cli;
  }

  override get isCli(): boolean {
    return this.#isCli;
  }

  get hasResponded(): boolean {
    return this.isHandled;
  }

  addCookie(header: string): void {
    this.#cookies.push(header);
  }

  responseHeader(name: string): string[] | undefined {
    return name === 'set-cookie' && this.#cookies.length > 0 ? this.#cookies : undefined;
  }

  protected emitError(error: Error): void {
    console.error(this.#isCli ? printableLines(inspect(error)) : error);
  }

  /** There is no connection to lose, so the response ends with the pipeline. */
  watchEnd(onEnd: (ending: Ending) => void): void {
    if (this.isHandled) onEnd('finished');
    else this.#onEnd = onEnd;
  }

  afterHeadSent(listener: SentHeadListener): Promise<void> {
    if (this.#hasAnswered) return listener(undefined);
    return new Promise((resolve) => this.#headListeners.push((head) => listener(head).finally(resolve)));
  }

  override markHandled(): void {
    super.markHandled();
    this.#onEnd?.('finished');
  }

  override destroyOnClose(stream: Readable): void {
    this.#streams.push(stream);
  }

  /** Runs the request, and returns its response as a client would see it. The caller must read or destroy a stream. */
  async respond(answer: () => Awaitable<HttpResponse>): Promise<HttpResponse> {
    let response: HttpResponse | undefined;
    try {
      return (response = this.#deliver(await answer()));
    } finally {
      this.#hasAnswered = true;
      for (const listener of this.#headListeners) await listener(response && headOf(response));
    }
  }

  #deliver(response: HttpResponse): HttpResponse {
    const delivered = this.#cookies.length > 0 || this.method === 'HEAD' ? cloneResponse(response) : response;
    delivered.header('content-type', contentTypeOf(response));
    if (this.#cookies.length > 0)
      delivered.header('set-cookie', [response.headers['set-cookie'] ?? [], this.#cookies].flat());
    if (this.method === 'HEAD') delivered.body = undefined;
    const release = () => {
      for (const stream of this.#streams) stream.destroy();
    };
    if (delivered.body instanceof Readable) delivered.body.once('close', release);
    else release();
    return delivered;
  }
}

async function encodeBody(body: unknown, headers: IncomingHttpHeaders): Promise<Buffer | undefined> {
  if (body === undefined) return undefined;
  if (body instanceof Uint8Array) return Buffer.from(body);
  if (typeof body === 'string') {
    headers['content-type'] ??= 'text/plain; charset=utf-8';
    return Buffer.from(body);
  }
  if (isPlainObject(body) && headers['content-type']?.includes('x-www-form-urlencoded')) {
    return Buffer.from(writeQuery(pairsOf(body)));
  }
  if (body instanceof URLSearchParams || (body as FormData | null)?.constructor?.name === 'FormData') {
    const encoded = new Response(body as URLSearchParams);
    headers['content-type'] = encoded.headers.get('content-type')!;
    return Buffer.from(await encoded.arrayBuffer());
  }
  headers['content-type'] ??= 'application/json';
  return Buffer.from(JSON.stringify(body));
}
