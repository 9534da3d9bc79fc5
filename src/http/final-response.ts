import type { AnyRequest } from './request.js';
import { CONTEXT } from './request.js';
import type { HttpResponse } from './response.js';
import { cloneResponse, EXTRAS } from './response.js';

// The last changes to a response, after all of the app's code has seen it.

/** Adds `Secure` to cookies that were set without the `secure` option, if the site is served over HTTPS. */
export function withSecureCookies(response: HttpResponse, request: AnyRequest): HttpResponse {
  const cookies = response[EXTRAS]?.secureOnHttps;
  if (cookies === undefined) return response;
  if (request.scheme !== 'https' && !request[CONTEXT].origin?.startsWith('https:')) return response;
  const lines = [response.headers['set-cookie'] ?? []].flat();
  return cloneResponse(response).header(
    'set-cookie',
    lines.map((line) => (cookies.includes(line) ? `${line}; Secure` : line)),
  );
}

/** Strips the body from a 204, 205 or 304 response, as RFC 9110 requires. */
export function withoutForbiddenBody(response: HttpResponse): HttpResponse {
  const { status } = response;
  if (status !== 204 && status !== 205 && status !== 304) return response;
  const empty = cloneResponse(response);
  empty.body = undefined;
  for (const name of ['content-type', 'content-length', 'transfer-encoding']) delete empty.headers[name];
  return empty;
}
