import type { IncomingMessage, ServerResponse } from 'node:http';
import { errorPage } from '../../src/http/error-page.js';
import { HttpError } from '../../src/http/http-error.js';
import type { HttpResponse } from '../../src/http/response.js';
import { splitUrl } from '../../src/http/split-url.js';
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
    writeResponse(this.res, response, (error) => this.fail(error));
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
