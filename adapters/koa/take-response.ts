import { Readable } from 'node:stream';
import { cloneResponse, HttpResponse } from '../../src/http/response.js';
import type { KoaExchange } from './exchange.js';

const BODILESS = [204, 205, 304];

/**
 * Moves the status, body and headers from `ctx` into an HttpResponse, which outer middleware can read or replace.
 * `inner` is the response that was put on `ctx` before, if any.
 */
export function takeResponse(
  exchange: KoaExchange,
  headersBefore: Readonly<Record<string, unknown>>,
  inner: HttpResponse | undefined,
): HttpResponse {
  const { native: ctx, res } = exchange;
  const body: unknown = ctx.body;
  const response = inner ? cloneResponse(inner) : new HttpResponse();
  Object.assign(response, { status: ctx.status, body: body === '' || body === null ? undefined : body, headers: {} });
  // Koa sends the status text if only a status was set.
  if (body === undefined && !BODILESS.includes(ctx.status)) response.body = exchange.impliedBody = ctx.message;
  if (body instanceof Readable) exchange.watchBody(body);

  // Koa measures a string or a Buffer again when it gets the body back, which may then be another.
  if (typeof body === 'string' ? body !== '' : Buffer.isBuffer(body)) res.removeHeader('content-length');
  for (const [name, value] of Object.entries(res.getHeaders())) {
    const describesBody = name === 'content-type' || name === 'content-length';
    const isKept = body === undefined && describesBody;
    if (name === 'set-cookie' || isKept || (value === headersBefore[name] && !describesBody)) continue;
    response.headers[name] = Array.isArray(value) ? value : String(value);
    if (name !== 'vary') res.removeHeader(name);
  }

  const cookies = inner?.headers['set-cookie'];
  if (cookies) {
    response.headers['set-cookie'] = cookies;
    const others = [res.getHeader('set-cookie') ?? []].flat().map(String);
    res.setHeader(
      'set-cookie',
      others.filter((line) => !cookies.includes(line)),
    );
  }
  return response;
}
