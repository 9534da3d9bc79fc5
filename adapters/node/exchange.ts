import type { IncomingMessage, ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { errorPage } from '../../src/http/error-page.js';
import { HttpError } from '../../src/http/http-error.js';
import type { HttpResponse } from '../../src/http/response.js';
import { splitUrl } from '../../src/http/split-url.js';
import { contentTypeOf, payloadOf } from '../../src/http/to-response.js';
import { HostExchange } from '../shared/host-exchange.js';
import { removeBodyHeaders, writeResponse } from '../shared/write.js';

/** The exchange for plain node:http. There is no proxy setting, so X-Forwarded headers are never trusted. */
export class NodeExchange extends HostExchange {
  readonly method: string;
  readonly path: string;
  readonly querystring: string;
  readonly mountPath = '';
  readonly state: Record<string, unknown> = {};

  constructor(req: IncomingMessage, res: ServerResponse) {
    super(req, res);
    this.method = req.method!;
    ({ path: this.path, querystring: this.querystring } = splitUrl(req.url!));
  }

  get native(): { req: IncomingMessage; res: ServerResponse } {
    return { req: this.req, res: this.res };
  }

  get host(): string {
    return this.req.headers.host ?? String(this.req.headers[':authority'] ?? '');
  }

  get scheme(): string {
    return 'encrypted' in this.req.socket ? 'https' : 'http';
  }

  get ip(): string {
    return this.req.socket.remoteAddress ?? '';
  }

  protected emitError(error: Error): void {
    console.error(error);
  }

  deliver(response: HttpResponse): void {
    if (!this.#deliverAtOnce(response)) writeResponse(this.res, response, (error) => this.fail(error));
  }

  /**
   * The fast path, for a buffered body with no headers of its own. Node sends headers given to `writeHead` without
   * storing them, so `res.getHeader` would not find them. Hence it is taken only if nothing, such as a logger, is
   * waiting for the response: the one `finish` listener is Node's own.
   */
  #deliverAtOnce(response: HttpResponse): boolean {
    const { res } = this;
    if (res.listenerCount('finish') !== 1 || res.listenerCount('close') > 0) return false;
    if (this.method === 'HEAD' || Object.hasOwn(res, 'writeHead') || Object.hasOwn(res, 'end')) return false;
    for (const _name in response.headers) return false;
    const payload = payloadOf(response);
    if (payload === undefined || payload instanceof Readable) return false;
    res.writeHead(response.status, {
      'content-type': contentTypeOf(response),
      'content-length': Buffer.byteLength(payload),
    });
    // `res.end(payload)` would queue a second, empty write on the socket, which costs a small request about 5%.
    res.cork();
    res.write(payload);
    res.uncork();
    res.end();
    return true;
  }

  /** Does the job of a framework's error handler: logs the error and sends a 500, or aborts a started response. */
  fail(error: unknown): void {
    this.report(error);
    if (this.res.headersSent) return void this.res.destroy();
    removeBodyHeaders(this.res);
    try {
      this.deliver(errorPage(new HttpError(500), this));
    } catch {
      // A `writeHead` hook that always throws lets no response through.
      this.res.destroy();
    }
  }
}
