import { finished, Readable } from 'node:stream';
import type { Context } from 'koa';
import { type HostBody } from '../../src/http/exchange.js';
import { JSON_TYPE } from '../../src/http/media-types.js';
import type { HttpResponse } from '../../src/http/response.js';
import type { AnyRoute } from '../../src/http/route.js';
import { splitUrl } from '../../src/http/split-url.js';
import { contentTypeOf } from '../../src/http/to-response.js';
import { HostExchange } from '../shared/host-exchange.js';
import { safeMountPath } from '../shared/mount-path.js';
import { writeHeaders } from '../shared/write.js';

const NEEDS_PARSER = /[\s#]/;

export class KoaExchange extends HostExchange {
  readonly native: Context;
  /** The rest of the app. */
  readonly downstream: () => Promise<unknown>;
  readonly method: string;
  readonly path: string;
  readonly mountPath: string;

  constructor(ctx: Context, downstream: () => Promise<unknown>) {
    super(ctx.req, ctx.res);
    this.native = ctx;
    this.downstream = downstream;
    this.method = ctx.req.method!;
    this.path = pathOf(ctx);
    this.mountPath = ctx.mountPath === undefined ? '' : mountPathOf(ctx.originalUrl, this.path);
  }

  get hostName(): string {
    return 'Koa';
  }

  get querystring(): string {
    return this.native.querystring;
  }

  get host(): string {
    return this.native.host;
  }

  get scheme(): string {
    return this.native.protocol;
  }

  get ip(): string {
    return this.native.ip;
  }

  get state(): Record<string, unknown> {
    return this.native.state;
  }

  override get hostBody(): HostBody {
    return this.native.request as HostBody;
  }

  override get hostContext(): object {
    return this.native;
  }

  override setMatchedRoute(route: AnyRoute, params: Record<string, unknown>): void {
    const ctx = this.native;
    ctx.params = params;
    ctx._matchedRoute = route.pattern;
    ctx._matchedRouteName = route.name;
  }

  /** Koa has no engine of its own. Those that add `ctx.render` either return the page, or leave it in `ctx.body`. */
  override async render(name: string, data: Readonly<Record<string, unknown>>): Promise<unknown> {
    const ctx = this.native as Context & { render?: (name: string, data: object) => unknown };
    const result = await ctx.render?.(name, { ...data });
    return typeof result === 'string' || ctx.render === undefined ? result : ctx.body;
  }

  report(error: unknown): void {
    const ctx = this.native;
    ctx.app.emit('error', error instanceof Error ? error : new Error(String(error), { cause: error }), ctx);
  }

  /** Koa sends it later, so that the middleware around us can still see and change it. */
  deliver(response: HttpResponse): void {
    const { native: ctx, res } = this;
    const { body } = response;
    const type = contentTypeOf(response);
    if (ctx.respond === false) ctx.respond = true;
    ctx.response.status = response.status;
    const isJson = type === JSON_TYPE && response.headers['content-type'] === undefined;
    if (isJson && body !== null && ctx.response.body === undefined) {
      // With no earlier body to clear away, Koa's setter would only look for a type, and that takes longer than routing.
      (ctx.response as { _body?: unknown })._body = body;
    }
    // Koa takes null for no body, and would send the status text for that.
    if (ctx.response.body !== body || body === undefined) ctx.response.body = body === null ? 'null' : (body ?? '');
    if (type === undefined) res.removeHeader('Content-Type');
    else res.setHeader('Content-Type', type);
    writeHeaders(res, response);
    // Koa 2 leaves the client waiting when a stream fails after its first byte.
    if (body instanceof Readable)
      finished(body, { writable: false }, (error) => error && res.headersSent && !res.writableEnded && res.destroy());
  }

  protected override released(): void {
    this.native.respond = false;
  }
}

/** `ctx.path`, without the Url object that Koa makes for it, wherever its parser would only look for the "?". */
function pathOf(ctx: Context): string {
  const url = ctx.req.url!;
  if (url[0] !== '/' || NEEDS_PARSER.test(url)) return ctx.path ?? '';
  const query = url.indexOf('?');
  return query === -1 ? url : url.slice(0, query);
}

/** koa-mount records only the innermost prefix, and leaves it set after the request has left the mount. */
function mountPathOf(originalUrl: string, path: string): string {
  const whole = splitUrl(originalUrl).path;
  if (whole.endsWith(path)) return safeMountPath(whole.slice(0, whole.length - path.length));
  return path === '/' ? safeMountPath(whole) : '';
}
