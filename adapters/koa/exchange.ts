import { Readable } from 'node:stream';
import { inspect } from 'node:util';
import type { Context, Middleware } from 'koa';
import { BothwaysError } from '../../src/common/errors.js';
import { isEventStream } from '../../src/http/event-format.js';
import { type HostBody } from '../../src/http/exchange.js';
import { JSON_TYPE } from '../../src/http/media-types.js';
import type { HttpResponse } from '../../src/http/response.js';
import type { AnyRoute } from '../../src/http/route.js';
import { splitUrl } from '../../src/http/split-url.js';
import { contentTypeOf } from '../../src/http/to-response.js';
import type { RequestLocation } from '../shared/host-exchange.js';
import { HostExchange } from '../shared/host-exchange.js';
import { safeMountPath } from '../shared/mount-path.js';
import { writeHeaders } from '../shared/write.js';
import { BodyWatch, streamEvents } from './stream-body.js';

const NEEDS_PARSER = /[\s#]/;

export class KoaExchange extends HostExchange {
  readonly native: Context;
  /** Koa's `next`, which runs the rest of the app. */
  readonly downstream: () => Promise<unknown>;
  readonly method: string;
  readonly path: string;
  readonly mountPath: string;
  // These are declared without a value, so that a request that needs none of them does not pay for them.
  /** Gives the promise of the wrapped Koa function that is still running, although its response has started. */
  declare unfinished?: (() => Promise<void>) | undefined;
  /** The status text that stands for the body of a wrapped Koa function that has set none. */
  declare impliedBody?: string;
  #bodyWatch: BodyWatch | undefined;

  constructor(ctx: Context, downstream: () => Promise<unknown>, location = koaLocationOf(ctx)) {
    super(ctx.req, ctx.res);
    this.native = ctx;
    this.downstream = downstream;
    this.method = ctx.req.method!;
    this.path = location.path;
    this.mountPath = location.mountPath;
  }

  get hostName(): string {
    return 'Koa';
  }

  /** A faster `ctx.querystring`, on the same condition as `pathOf`. */
  get querystring(): string {
    const url = this.req.url!;
    return needsParser(url) ? this.native.querystring : splitUrl(url).querystring;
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

  override rewritePath(path: string): () => void {
    const ctx = this.native;
    const show = (url: string, originalUrl: string) => {
      Object.assign(ctx, { url, originalUrl });
      // Koa builds `ctx.URL` from the original URL once, and has no public way to reset it.
      Object.assign(ctx.request, { originalUrl, memoizedURL: undefined });
    };
    const { url, originalUrl, search } = ctx;
    show(path + search, this.mountPath + path + search);
    return () => show(url, originalUrl);
  }

  override setMatchedRoute(route: AnyRoute, params: Record<string, unknown>): void {
    super.setMatchedRoute(route, params);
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

  protected emitError(error: Error): void {
    if (this.#bodyWatch?.hasReported(error)) return;
    const ctx = this.native;
    ctx.app.emit('error', error instanceof Error ? error : new Error(inspect(error), { cause: error }), ctx);
  }

  /** Puts the response on `ctx`. Koa sends it later, so upstream middleware can still read and change it. */
  deliver(response: HttpResponse): void {
    const { native: ctx, res } = this;
    const { body } = response;
    const type = contentTypeOf(response);
    if (ctx.respond === false) ctx.respond = true;
    if (this.impliedBody !== undefined && this.#isImplied(response)) return writeHeaders(res, response);
    // Setting the status again would reset a status message that wrapped code has set.
    if (res.statusCode !== response.status || !res.statusMessage) ctx.response.status = response.status;
    const isJson = type === JSON_TYPE && response.headers['content-type'] === undefined;
    if (isJson && body !== null && ctx.response.body === undefined) {
      // Fast path: bypass Koa's body setter. With no previous body to clean up, the setter would only look up a content
      // type, which takes longer than routing.
      (ctx.response as { _body?: unknown })._body = body;
    }
    if (!isJson || body === null || ctx.response.body !== body) this.#setBody(body);
    if (type === undefined) res.removeHeader('Content-Type');
    else res.setHeader('Content-Type', type);
    writeHeaders(res, response);
    if (body instanceof Readable && isEventStream(type)) streamEvents(ctx);
  }

  /** Makes a stream that is, or will be, `ctx.body` fail and close in the same way on Koa 2 and 3. */
  watchBody(body: Readable): void {
    this.watchFailures().add(body);
  }

  /** Makes an error that reaches Koa after the headers cut the response off. */
  watchFailures(): BodyWatch {
    return (this.#bodyWatch ??= new BodyWatch(this.native));
  }

  override discardHeldResponse(): void {
    if (!this.isHeld) return;
    super.discardHeldResponse();
    this.unfinished?.().catch((error: unknown) => this.report(error));
    this.unfinished = undefined;
    this.native.respond = true;
  }

  protected override deliverBody({ body }: HttpResponse): void {
    if (this.native.respond !== false) this.#setBody(body);
  }

  #setBody(body: unknown): void {
    const { response } = this.native;
    if (body === undefined && response.body === null) return;
    // Koa treats null as "no body" and would send the status text, so JSON null is passed as a string.
    if (!(body instanceof Readable)) return void (response.body = body === null ? 'null' : (body ?? ''));
    if (response.body !== body) response.body = body;
    this.watchBody(body);
  }

  /** Whether `ctx` still has no body, and the response says what Koa will then send. */
  #isImplied({ status, body }: HttpResponse): boolean {
    return body === this.impliedBody && status === this.native.status && this.native.body === undefined;
  }

  protected override onAlreadySent(): void {
    if (!hasDefault404(this.native)) return;
    const message =
      `Koa sent its 404 for ${this.method} ${this.path} before the route had answered. ` +
      'A middleware ahead of the router does not wait for next(). Write `await next()` or `return next()` there.';
    this.report(new BothwaysError('E_NEXT_NOT_AWAITED', message));
  }
}

/** Whether no middleware has set a response. A 404 that was set explicitly counts as one. */
export function hasDefault404(ctx: Context): boolean {
  const isExplicit = (ctx.response as { _explicitStatus?: boolean })._explicitStatus === true;
  return ctx.status === 404 && ctx.body == null && !isExplicit && ctx.respond !== false;
}

/**
 * Where the request is in the app. `caller` is our middleware that asks, which tells whether koa-mount is around it.
 */
export function koaLocationOf(ctx: Context, caller?: Middleware): RequestLocation {
  const path = pathOf(ctx);
  return { path, mountPath: ctx.mountPath === undefined ? '' : mountPathOf(ctx, path, caller) };
}

function needsParser(url: string): boolean {
  return url[0] !== '/' || NEEDS_PARSER.test(url);
}

/**
 * A faster `ctx.path`. Skips Koa's URL parser, which allocates an object, when splitting at "?" gives the same result.
 */
function pathOf(ctx: Context): string {
  const url = ctx.req.url!;
  if (needsParser(url)) return ctx.path ?? '';
  const query = url.indexOf('?');
  return query === -1 ? url : url.slice(0, query);
}

/**
 * Works out the mount path. `ctx.mountPath` alone is not enough: koa-mount stores only the innermost prefix there, and
 * does not reset it when the request leaves the mount. The original URL alone is not either, as it may be rewritten.
 */
function mountPathOf(ctx: Context, path: string, caller: Middleware | undefined): string {
  const original = splitUrl(ctx.originalUrl).path;
  const prefix = (ctx.mountPath as string).replace(/\/$/, '');
  const stripped = original.endsWith(path) ? original.slice(0, original.length - path.length) : undefined;
  if (stripped === '' || stripped?.endsWith(prefix)) return safeMountPath(stripped);
  // koa-mount leaves `ctx.app` as it is, so that app's own middleware is outside every mount.
  if (caller && ctx.app.middleware.includes(caller)) return safeMountPath(stripped ?? '');

  const [inOriginal, inPath] = [`${original}/`.indexOf(`${prefix}/`), `${path}/`.indexOf(`${prefix}/`)];
  // The path has the prefix again once the request has left that mount.
  if (inPath !== -1) return safeMountPath(stripped ?? original.slice(0, Math.max(0, inOriginal - inPath)));
  return safeMountPath(inOriginal === -1 ? (stripped ?? prefix) : original.slice(0, inOriginal) + prefix);
}
