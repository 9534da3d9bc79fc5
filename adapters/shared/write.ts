import type { ServerResponse } from 'node:http';
import { finished, Readable } from 'node:stream';
import { isEventStream } from '../../src/http/event-format.js';
import { type HttpResponse, mergeVary } from '../../src/http/response.js';
import { contentTypeOf, payloadOf } from '../../src/http/to-response.js';
import { catchHeadErrors } from './head-errors.js';
import { isConnectionLost } from './response-end.js';

/**
 * Copies a response's headers to `res`. Vary and Set-Cookie are merged with the values set by the host's middleware.
 */
export function writeHeaders(res: ServerResponse, { headers, body }: HttpResponse): void {
  // A buffered body gets a new Content-Length, because middleware may have replaced the body since one was set.
  const isBuffered = body !== undefined && !(body instanceof Readable);
  let trailer: string | string[] | undefined;
  for (const name in headers) {
    const value = headers[name];
    if (value === undefined) continue;
    const key = name.toLowerCase();
    if (key === 'vary') res.setHeader(name, mergeVary(res.getHeader(key), value));
    else if (key === 'set-cookie') addCookies(res, [value].flat());
    else if (key === 'trailer') trailer = value;
    else if (!(isBuffered && FRAMING_HEADERS.has(key)) && !isForbidden(key, res)) res.setHeader(name, value);
  }
  // Only a chunked body can have trailers. For any other, Node throws while it writes the head.
  if (trailer !== undefined && body instanceof Readable && canChunk(res)) res.setHeader('Trailer', trailer);
}

const FRAMING_HEADERS = new Set(['content-length', 'transfer-encoding']);
const CONNECTION_HEADERS = new Set(['connection', 'keep-alive', 'proxy-connection', 'transfer-encoding', 'upgrade']);

/** HTTP/2 forbids the headers that describe a connection (RFC 9113, 8.2.2), and Node throws on them. */
function isForbidden(name: string, res: ServerResponse): boolean {
  return res.req.httpVersionMajor === 2 && CONNECTION_HEADERS.has(name);
}

function canChunk(res: ServerResponse): boolean {
  return res.useChunkedEncodingByDefault && res.req.method !== 'HEAD' && !res.hasHeader('content-length');
}

export function addCookies(res: ServerResponse, cookies: readonly string[]): void {
  const present = [res.getHeader('set-cookie') ?? []].flat().map(String);
  res.setHeader('Set-Cookie', [...present, ...cookies.filter((cookie) => !present.includes(cookie))]);
}

/** Removes the headers that describe a body, for when that body is discarded. */
export function removeBodyHeaders(res: ServerResponse): void {
  for (const name of res.getHeaderNames()) {
    if (/^(?:content-(?!security)|(?:etag|last-modified|location|trailer|transfer-encoding)$)/.test(name))
      res.removeHeader(name);
  }
}

/** Sends a response using only node:http. `fail` is called if a streamed body fails. */
export function writeResponse(res: ServerResponse, response: HttpResponse, fail: (error: unknown) => void): void {
  const payload = payloadOf(response);
  const type = contentTypeOf(response);
  res.statusCode = response.status;
  // Node indexes headers by their lowercase name, and has to make and intern a new string for any other.
  if (type !== undefined) res.setHeader('content-type', type);
  writeHeaders(res, response);
  if (payload instanceof Readable) return pipeBody(payload, res, fail);
  if (payload !== undefined) res.setHeader('content-length', Buffer.byteLength(payload));
  res.end(res.req.method === 'HEAD' ? undefined : payload);
}

/** Sends the body of a response whose headers have been sent. */
export function writeBody(res: ServerResponse, response: HttpResponse, fail: (error: unknown) => void): void {
  const payload = payloadOf(response);
  if (payload instanceof Readable) pipeBody(payload, res, fail);
  else res.end(res.req.method === 'HEAD' ? undefined : payload);
}

/**
 * Unlike `stream.pipeline`, keeps the connection open if the body fails before its first byte, so a 500 can be sent.
 */
function pipeBody(body: Readable, res: ServerResponse & { flush?(): void }, fail: (error: unknown) => void): void {
  if (res.req.method === 'HEAD') return void res.end();
  let hasFailed = false;
  const onError = (error: unknown) => {
    if (hasFailed || isConnectionLost(res)) return;
    hasFailed = true;
    body.unpipe(res);
    if (res.headersSent) res.destroy();
    else removeBodyHeaders(res);
    fail(error);
  };
  finished(body, { writable: false }, (error) => error && onError(error));
  catchHeadErrors(res, onError);
  if (!isEventStream(res.getHeader('content-type'))) return void body.pipe(res);
  res.flushHeaders();
  body.pipe(res);
  // The compression package adds `flush`, and would keep the events in its buffer without it.
  if (res.flush) body.on('data', () => res.flush!());
}
