import type { ServerResponse } from 'node:http';
import { finished, Readable } from 'node:stream';
import { type HttpResponse, mergeVary } from '../../src/http/response.js';
import { contentTypeOf, payloadOf } from '../../src/http/to-response.js';

/** Copies a response's headers. Its Vary and its cookies join those that the host's middleware has set. */
export function writeHeaders(res: ServerResponse, { headers, body }: HttpResponse): void {
  // The length of a whole body is worked out anew, since middleware may have replaced the body that it was for.
  const isMeasured = body !== undefined && !(body instanceof Readable);
  for (const name in headers) {
    const value = headers[name];
    if (value === undefined) continue;
    const key = name.toLowerCase();
    if (key === 'vary') res.setHeader(name, mergeVary(res.getHeader(key), value));
    else if (key === 'set-cookie') addCookies(res, [value].flat());
    else if (key !== 'content-length' || !isMeasured) res.setHeader(name, value);
  }
}

export function addCookies(res: ServerResponse, cookies: readonly string[]): void {
  const present = [res.getHeader('set-cookie') ?? []].flat().map(String);
  res.setHeader('Set-Cookie', [...present, ...cookies.filter((cookie) => !present.includes(cookie))]);
}

/** Removes the headers that describe a body that will not be sent after all. */
export function forgetBody(res: ServerResponse): void {
  for (const name of res.getHeaderNames()) {
    if (/^(?:content-(?!security)|(?:etag|last-modified|location|transfer-encoding)$)/.test(name))
      res.removeHeader(name);
  }
}

/** Sends a response with nothing but node:http. `fail` gets the error of a stream. */
export function writeResponse(res: ServerResponse, response: HttpResponse, fail: (error: unknown) => void): void {
  const payload = payloadOf(response);
  const type = contentTypeOf(response);
  res.statusCode = response.status;
  if (type !== undefined) res.setHeader('Content-Type', type);
  writeHeaders(res, response);
  if (payload instanceof Readable) return pipeBody(payload, res, fail);
  if (payload !== undefined) res.setHeader('Content-Length', Buffer.byteLength(payload));
  res.end(res.req.method === 'HEAD' ? undefined : payload);
}

/** Unlike `stream.pipeline`, this leaves the connection open after an early error, so that the client gets a 500. */
function pipeBody(body: Readable, res: ServerResponse, fail: (error: unknown) => void): void {
  if (res.req.method === 'HEAD') return void res.end();
  finished(body, { writable: false }, (error) => {
    if (!error || res.destroyed) return;
    body.unpipe(res);
    if (res.headersSent) res.destroy();
    else forgetBody(res);
    fail(error);
  });
  body.pipe(res);
}
