import { Readable } from 'node:stream';
import { promisify } from 'node:util';
import type { NextFunction, Request, Response } from 'express';
import { asError } from '../../src/http/as-error.js';
import { type HostBody } from '../../src/http/exchange.js';
import type { HttpResponse } from '../../src/http/response.js';
import type { AnyRoute } from '../../src/http/route.js';
import { splitUrl } from '../../src/http/split-url.js';
import { contentTypeOf } from '../../src/http/to-response.js';
import type { RequestLocation } from '../shared/host-exchange.js';
import { HostExchange } from '../shared/host-exchange.js';
import { safeMountPath } from '../shared/mount-path.js';
import { writeHeaders, writeResponse } from '../shared/write.js';
import { appendHeldErrorHandler } from './held-errors.js';
import { useDictionaryMode } from './hidden-classes.js';

export class ExpressExchange extends HostExchange {
  declare readonly req: Request;
  declare readonly res: Response;
  /** Express's `next`. It continues with the rest of the app or, given an error, with the app's error handlers. */
  downstream: NextFunction;
  readonly method: string;
  readonly path: string;
  readonly mountPath: string;

  constructor(req: Request, res: Response, downstream: NextFunction, location?: RequestLocation) {
    super(req, res);
    this.downstream = downstream;
    this.method = req.method;
    this.path = location?.path ?? req.path ?? '';
    this.mountPath = location?.mountPath ?? safeMountPath(req.baseUrl ?? '');
  }

  get hostName(): string {
    return 'Express';
  }

  get native(): { req: Request; res: Response } {
    return { req: this.req, res: this.res };
  }

  get querystring(): string {
    return splitUrl(this.req.url).querystring;
  }

  /** Express 4 has no getter that includes the port, so the `trust proxy` setting is applied here. */
  get host(): string {
    const { headers } = this.req;
    const forwarded = String(headers['x-forwarded-host'] ?? '')
      .split(',', 1)[0]!
      .trim();
    const trusts = this.req.app.get('trust proxy fn') as (address: string | undefined, hop: number) => boolean;
    return (forwarded && trusts(this.req.socket.remoteAddress, 0) ? forwarded : headers.host) ?? '';
  }

  get scheme(): string {
    return this.req.protocol;
  }

  get ip(): string {
    return this.req.ip ?? '';
  }

  get state(): Record<string, unknown> {
    return this.res.locals;
  }

  override get hostBody(): HostBody {
    return this.req;
  }

  override get hostContext(): object {
    return this.req;
  }

  override get hasJsonReplacer(): boolean {
    return Boolean(this.req.app.get('json replacer'));
  }

  /** Skips the rest of the route, for wrapped code that has called `next('route')` or the like with this signal. */
  leaveRoute(_signal: unknown): void {
    this.downstream();
  }

  override rewritePath(path: string): () => void {
    const { req, mountPath, querystring, downstream } = this;
    const { url, baseUrl, originalUrl } = req;
    const rewritten = path + (querystring && `?${querystring}`);
    const restore = () => {
      if (this.downstream === downstream) return;
      this.downstream = downstream;
      Object.assign(req, { url, baseUrl, originalUrl });
    };
    Object.assign(req, { url: rewritten, baseUrl: mountPath, originalUrl: mountPath + rewritten });
    // After next('route'), the app's later routes must not get a path that its earlier middleware has not seen.
    this.downstream = (error?: unknown) => {
      restore();
      downstream(error);
    };
    return restore;
  }

  override setMatchedRoute(route: AnyRoute, params: Record<string, unknown>): void {
    super.setMatchedRoute(route, params);
    useDictionaryMode(this.req, this.res);
    this.req.params = params as Request['params'];
    this.req.route = { path: route.pattern };
  }

  /** Only the Express instrumentation knows the pattern of a mount path that has parameters, such as `/:tenant`. */
  protected override mountPattern(traced: string | undefined): string {
    return this.mountPath !== '' && traced !== undefined && /[:*]/.test(traced) ? traced : this.mountPath;
  }

  override render(name: string, data: Readonly<Record<string, unknown>>): Promise<unknown> {
    return promisify<string, object, string>(this.res.render.bind(this.res))(name, { ...data });
  }

  protected override onHold(): void {
    const { app } = this.req as { app?: App };
    if (app) appendHeldErrorHandler(app);
  }

  /**
   * Emits `error` on the nearest app that has a listener, or logs the error. `next(error)` is unsafe once the response
   * is sent: Express's final handler would destroy a connection that is still in use.
   */
  protected emitError(error: Error): void {
    for (let app: App | undefined = this.req.app; app; app = app.parent) {
      if (app.listenerCount('error') > 0) return void app.emit('error', error, this.req);
    }
    console.error(error);
  }

  /**
   * Sends buffered bodies through `res.send`, so that Express adds its ETag and answers conditional requests with 304.
   */
  deliver(response: HttpResponse): void {
    const { res } = this;
    const { body } = response;
    if (body === undefined || body instanceof Readable) {
      return writeResponse(res, response, (error) =>
        res.headersSent ? this.report(error) : this.downstream(asError(error)),
      );
    }
    res.statusCode = response.status;
    res.setHeader('Content-Type', contentTypeOf(response)!);
    writeHeaders(res, response);
    if (typeof body === 'string' || Buffer.isBuffer(body)) res.send(body);
    else res.json(body);
  }
}

export type App = Request['app'] & { parent?: App };
