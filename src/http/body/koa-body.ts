import type { Readable } from 'node:stream';
import { koaBody } from 'koa-body';

export type KoaBodyOptions = NonNullable<Parameters<typeof koaBody>[0]>;

type Parse = (stream: Readable, contentType: string) => Promise<unknown>;

/**
 * Runs koa-body on a stream, without Koa. The caller has already chosen the format, so the fake context is always a
 * POST of the type that `options` enables. Given the real request, koa-body would skip DELETE and most `+json` types.
 */
export function koaBodyParser(options: KoaBodyOptions): Parse {
  const middleware = koaBody({ json: false, urlencoded: false, text: false, ...options });
  return async (stream, contentType) => {
    const req = Object.assign(stream, { headers: { 'content-type': contentType, 'transfer-encoding': 'chunked' } });
    const ctx = { req, method: 'POST', request: {} as { body?: unknown }, is: () => true };
    await middleware(ctx as never, async () => {});
    return ctx.request.body;
  };
}
