import type { AnyRequest } from './request.js';
import { CONTEXT } from './request.js';
import type { HttpResponse } from './response.js';
import { copyOf, EXTRAS } from './response.js';

// The last changes to a response, after all of the app's code has seen it.

/** Adds `Secure` to the cookies that left it open, if the site is served over https. */
export function withSecureCookies(response: HttpResponse, request: AnyRequest): HttpResponse {
  const cookies = response[EXTRAS]?.secureOnHttps;
  if (cookies === undefined) return response;
  if (request.scheme !== 'https' && !request[CONTEXT].origin?.startsWith('https:')) return response;
  const lines = [response.headers['set-cookie'] ?? []].flat();
  return copyOf(response).header(
    'set-cookie',
    lines.map((line) => (cookies.includes(line) ? `${line}; Secure` : line)),
  );
}

/** RFC 9110 allows no content with these statuses. */
export function withoutForbiddenBody(response: HttpResponse): HttpResponse {
  const { status } = response;
  if (status !== 204 && status !== 205 && status !== 304) return response;
  const empty = copyOf(response);
  empty.body = undefined;
  for (const name of ['content-type', 'content-length', 'transfer-encoding']) delete empty.headers[name];
  return empty;
}
