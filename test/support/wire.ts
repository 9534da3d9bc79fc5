import { once } from 'node:events';
import http, { type IncomingMessage } from 'node:http';
import https, { type RequestOptions } from 'node:https';
import type { Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import compression from 'compression';
import compress from 'koa-compress';
import { afterTest, type Host, type ServeOptions } from './hosts.js';

/** Options for `serve` that put the host's usual compression ahead of the router, for bodies of any size. */
export function compressing({ kind }: Host): ServeOptions {
  return { before: (app) => app.use((kind === 'koa' ? compress : compression)({ threshold: 0 })) };
}

/** Sends a request, and resolves as soon as the headers arrive. `body` undoes gzip, and nothing else. */
export async function open(url: string, options: RequestOptions = {}) {
  const { request } = url.startsWith('https:') ? https : http;
  const req = request(url, { agent: false, headers: { 'accept-encoding': 'gzip' }, ...options });
  afterTest(() => req.destroy());
  const [res] = (await once(req.end(), 'response')) as [IncomingMessage];
  req.on('error', () => {});
  const isGzipped = res.headers['content-encoding'] === 'gzip' && options.method !== 'HEAD';
  const body: Readable = isGzipped ? res.pipe(createGunzip()) : res;
  res.on('error', (error) => body.destroy(error));
  body.on('error', () => {});
  const chunks = body[Symbol.asyncIterator]();

  /** Reads until the text since the last call ends in `ending`, or else to the end of the response. */
  async function read(ending?: string): Promise<string> {
    const parts: Buffer[] = [];
    while (ending === undefined || !Buffer.concat(parts).toString().endsWith(ending)) {
      const { done, value } = await chunks.next();
      if (done) break;
      parts.push(value);
    }
    return Buffer.concat(parts).toString();
  }
  return { res, status: res.statusCode, headers: res.headers, read, leave: () => req.destroy() };
}
