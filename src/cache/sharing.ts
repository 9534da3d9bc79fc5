import { EXCHANGE, type HttpRequest } from '../http/request.js';
import { EXTRAS, type HttpResponse, mergeVary } from '../http/response.js';
import { headOf, type SentHead } from '../http/sent-head.js';
import { hasOpenedSession } from '../session/opened.js';
import type { RouteCacheOptions } from './options.js';

// The rules for which callers may share a page.

const UNCACHEABLE = /\b(?:private|no-store)\b/i;

/** A safety net: whether there is any sign that the response is, or could be, specific to this caller. */
export function isPersonalRequest(request: HttpRequest, options: RouteCacheOptions): boolean {
  const { headers, method } = request;
  const exchange = request[EXCHANGE];
  return (
    request.isCli ||
    (method !== 'GET' && method !== 'HEAD') ||
    (headers.authorization ?? headers['x-api-key']) !== undefined ||
    (headers.cookie !== undefined && options.public !== true) ||
    hasOpenedSession(exchange) ||
    hasCookies(exchange.responseHeader('set-cookie'))
  );
}

/** Whether a handler has made its response for one caller. Middleware cannot overrule that. */
export function isPersonalResponse(response: HttpResponse): boolean {
  return isPrivate(headOf(response)) || response[EXTRAS]?.flash !== undefined;
}

/**
 * Judges the heads that a page had on its way to the client. Returns the request headers that the page varies by, or
 * `undefined` if the page must not be stored.
 */
export function varyOf(heads: readonly SentHead[]): string[] | undefined {
  if (heads.some((head) => (head.status !== 200 && head.status !== 304) || isPrivate(head))) return undefined;
  const vary = mergeVary(...heads.map(({ header }) => header('vary')));
  return vary === '*' ? undefined : vary.toLowerCase().split(', ').filter(Boolean).sort();
}

function isPrivate({ header }: SentHead): boolean {
  return hasCookies(header('set-cookie')) || UNCACHEABLE.test(String(header('cache-control')));
}

function hasCookies(header: unknown): boolean {
  return [header ?? []].flat().length > 0;
}
