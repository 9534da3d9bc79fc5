import { BothwaysError, describe } from '../common/errors.js';
import type { AnyRequest } from './request.js';
import { CONTEXT } from './request.js';
import type { HttpResponse } from './response.js';
import { cloneResponse, EXTRAS } from './response.js';

// The last changes to a response, after all of the app's code has seen it.

const FIELD_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const NOT_IN_FIELD_VALUE = /[^\t -~\x80-\xff]/;

/**
 * Whether HTTP can carry the status and the headers, which the app may have assigned without a check. Node finds out
 * only while it writes them, often in an event listener, where an error ends the process.
 */
export function isSendable(response: HttpResponse): boolean {
  return hasFinalStatus(response) && invalidHeaderOf(response) === undefined;
}

/** Throws an error that says why a response is not {@link isSendable}. */
export function checkSendable(response: HttpResponse, { route, path }: AnyRequest): void {
  if (isSendable(response)) return;
  const subject = `The response for ${route ? `${route.pattern} (${route.source})` : path}`;
  const name = invalidHeaderOf(response);
  if (name === undefined) {
    const message = `${subject} has the status ${describe(response.status)}. Use one from 200 to 599.`;
    throw new BothwaysError('E_INVALID_STATUS', message);
  }
  // The value stays out of the message, as it may be a secret.
  const problem = FIELD_NAME.test(name)
    ? 'whose value has a control character, or one outside Latin-1. Encode the value, as with encodeURIComponent.'
    : 'whose name is not valid. Use letters, digits and hyphens.';
  throw new BothwaysError('E_INVALID_HEADER', `${subject} has the header ${describe(name)}, ${problem}`);
}

function hasFinalStatus({ status }: HttpResponse): boolean {
  return (status >= 200 && status <= 999) || status === 101;
}

function invalidHeaderOf({ headers }: HttpResponse): string | undefined {
  for (const name in headers) {
    const value = headers[name];
    if (value !== undefined && (!FIELD_NAME.test(name) || NOT_IN_FIELD_VALUE.test(String(value)))) return name;
  }
  return undefined;
}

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
