import { BothwaysError, describe } from '../common/errors.js';
import { isOwnOrigin } from './origin.js';
import { type AnyRequest, CONTEXT } from './request.js';
import { HttpResponse } from './response.js';
import { withCompletion } from './to-response.js';

export const REDIRECT_STATUSES: readonly number[] = [300, 301, 302, 303, 307, 308];

/** After these, a client would follow a 302 with the same method. */
const NEEDS_SEE_OTHER = new Set(['PUT', 'PATCH', 'DELETE']);

/**
 * Sends the client to a path or a URL. The status is 302, or 303 after PUT, PATCH and DELETE.
 *
 * @example
 * return redirect(request.uri(show, { aircraft })).flash('notice', 'Registered.');
 */
export function redirect(to: string | URL, status?: number): HttpResponse {
  if (typeof to !== 'string' && !(to instanceof URL)) {
    const message = `Cannot redirect to ${describe(to)}. Pass a path or a URL, such as request.uri(route).`;
    throw new BothwaysError('E_INVALID_REDIRECT', message);
  }
  if (status !== undefined && !REDIRECT_STATUSES.includes(status)) {
    const message = `A redirect has one of the statuses ${REDIRECT_STATUSES.join(', ')}, not ${describe(status)}.`;
    throw new BothwaysError('E_INVALID_STATUS', message);
  }
  const response = new HttpResponse(status ?? 302).header('location', asLocation(String(to)));
  return status === undefined ? withCompletion(response, chooseStatus) : response;
}

/**
 * Sends the client to where it came from: a Referer on this site, else the last page that opened its session, else the
 * fallback, else the root. It never leaves the site, not even for the fallback.
 */
export function back(fallback?: string): HttpResponse {
  return withCompletion(new HttpResponse(302), async (response, request) => {
    const location =
      onSite(request, request.header('referer')) ??
      onSite(request, await request[CONTEXT].previousUrl(request)) ??
      onSite(request, fallback) ??
      `${request[CONTEXT].basePath(request)}/`;
    chooseStatus(response.header('location', asLocation(location)), request);
  });
}

function chooseStatus(response: HttpResponse, request: AnyRequest): void {
  if (response.status === 302 && NEEDS_SEE_OTHER.has(request.method)) response.status = 303;
}

/** The path, query and fragment of a URL that a browser would take to be on this site. */
function onSite(request: AnyRequest, url: string | undefined): string | undefined {
  const placeholder = 'http://relative.invalid';
  if (!url || !URL.canParse(url, placeholder)) return undefined;
  const { origin, pathname, search, hash } = new URL(url, placeholder);
  const isOurs = origin === placeholder ? !URL.canParse(url) : isOwnOrigin(request, origin);
  return isOurs && /^\/(?!\/)/.test(pathname) ? pathname + search + hash : undefined;
}

/** Escapes what may not stand in a URI, and leaves existing escapes alone. */
function asLocation(url: string): string {
  return url.toWellFormed().replace(/[^\x21-\x7e]+|["<>\\]|%(?![\da-f]{2})/gi, encodeURIComponent);
}
