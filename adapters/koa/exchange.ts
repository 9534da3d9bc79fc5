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
  /** Koa's `next`, which runs the rest of the app. */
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

  /**
   * Koa has no built-in view engine. Packages that add `ctx.render` either return the HTML or assign it to `ctx.body`.
   */
  override async render(name: string, data: Readonly<Record<string, unknown>>): Promise<unknown> {
    const ctx = this.native as Context & { render?: (name: string, data: object) => unknown };
    const result = await ctx.render?.(name, { ...data });
    return typeof result === 'string' || ctx.render === undefined ? result : ctx.body;
  }

  report(error: unknown): void {
    const ctx = this.native;
    ctx.app.emit('error', error instanceof Error ? error : new Error(String(error), { cause: error }), ctx);
  }

  /** Puts the response on `ctx`. Koa sends it later, so upstream middleware can still read and change it. */
  deliver(response: HttpResponse): void {
    const { native: ctx, res } = this;
    const { body } = response;
    const type = contentTypeOf(response);
    if (ctx.respond === false) ctx.respond = true;
    ctx.response.status = response.status;
    const isJson = type === JSON_TYPE && response.headers['content-type'] === undefined;
    if (isJson && body !== null && ctx.response.body === undefined) {
      // Fast path: bypass Koa's body setter. With no previous body to clean up, the setter would only look up a content
      // type, which takes longer than routing.
      (ctx.response as { _body?: unknown })._body = body;
    }
    // Koa treats null as "no body" and would send the status text, so JSON null is passed as a string.
    if (ctx.response.body !== body || body === undefined) ctx.response.body = body === null ? 'null' : (body ?? '');
    if (type === undefined) res.removeHeader('Content-Type');
    else res.setHeader('Content-Type', type);
    writeHeaders(res, response);
    // Koa 2 leaves the client hanging if a stream fails after its first byte, so destroy the response.
    if (body instanceof Readable)
      finished(body, { writable: false }, (error) => error && res.headersSent && !res.writableEnded && res.destroy());
  }

  protected override onRelease(): void {
    this.native.respond = false;
  }
}

/**
 * A faster `ctx.path`. Skips Koa's URL parser, which allocates an object, when splitting at "?" gives the same result.
 */
function pathOf(ctx: Context): string {
  const url = ctx.req.url!;
  if (url[0] !== '/' || NEEDS_PARSER.test(url)) return ctx.path ?? '';
  const query = url.indexOf('?');
  return query === -1 ? url : url.slice(0, query);
}

/**
 * Derives the mount path from the original URL. `ctx.mountPath` is unreliable: koa-mount stores only the innermost
 * prefix there, and does not reset it when the request leaves the mount.
 */
function mountPathOf(originalUrl: string, path: string): string {
  const whole = splitUrl(originalUrl).path;
  if (whole.endsWith(path)) return safeMountPath(whole.slice(0, whole.length - path.length));
  return path === '/' ? safeMountPath(whole) : '';
}
