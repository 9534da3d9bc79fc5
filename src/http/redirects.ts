import { BothwaysError, describe } from '../common/errors.js';
import { isOwnOrigin } from './origin.js';
import { type AnyRequest, CONTEXT } from './request.js';
import { HttpResponse } from './response.js';
import type { TypedResponse } from './responses.js';
import { withCompletion } from './to-response.js';

type RedirectStatus = 300 | 301 | 302 | 303 | 307 | 308;

export const REDIRECT_STATUSES: readonly number[] = [300, 301, 302, 303, 307, 308];

/** A client would follow a 302 with the same method after these methods, so they get a 303. */
const NEEDS_SEE_OTHER = new Set(['PUT', 'PATCH', 'DELETE']);

/**
 * Redirects to a path or a URL. The status defaults to 302, or to 303 after PUT, PATCH and DELETE. The target may be on
 * any site, so never pass unchecked user input.
 *
 * @throws `E_INVALID_REDIRECT` if `to` is not a string or a URL, or `E_INVALID_STATUS` if `status` is not 300, 301,
 * 302, 303, 307 or 308.
 * @example
 * return redirect(request.uri(show, { aircraft })).flash('notice', 'Registered.');
 */
export function redirect(to: string | URL, status?: number): TypedResponse<RedirectStatus, never> {
  if (typeof to !== 'string' && !(to instanceof URL)) {
    const message = `Cannot redirect to ${describe(to)}. Pass a path or a URL, such as request.uri(route).`;
    throw new BothwaysError('E_INVALID_REDIRECT', message);
  }
  if (status !== undefined && !REDIRECT_STATUSES.includes(status)) {
    const message = `A redirect has one of the statuses ${REDIRECT_STATUSES.join(', ')}, not ${describe(status)}.`;
    throw new BothwaysError('E_INVALID_STATUS', message);
  }
  const response = new HttpResponse(status ?? 302).header('location', encodeLocation(String(to)));
  return status === undefined ? withCompletion(response, chooseStatus) : response;
}

/**
 * Redirects to the previous page. Tries the Referer header, the last page recorded in the session, `fallback`, and then
 * the site root. The session's page comes first if the Referer is only an origin, or a path that has no GET route. URLs
 * on other sites are skipped, even `fallback`. The status is 302, or 303 after PUT, PATCH and DELETE.
 *
 * @example
 * return back('/flights').flash('notice', 'Saved.');
 */
export function back(fallback?: string): TypedResponse<RedirectStatus, never> {
  return backTo(undefined, fallback);
}

/** Like {@link back}, but first tries `page`, which may come from the client. */
export function backTo(page: string | undefined, fallback?: string): HttpResponse {
  return withCompletion(new HttpResponse(302), async (response, request) => {
    const location =
      sameSitePath(request, page) ??
      (await previousPage(request)) ??
      sameSitePath(request, fallback) ??
      `${request[CONTEXT].basePath(request)}/`;
    chooseStatus(response.header('location', encodeLocation(location)), request);
  });
}

async function previousPage(request: AnyRequest): Promise<string | undefined> {
  const context = request[CONTEXT];
  const referer = sameSitePath(request, request.header('referer'));
  // A referrer policy may have cut the Referer to its origin. And a page that answered a POST may have no GET route.
  const isReliable = referer !== undefined && referer !== '/' && !(await context.isWriteOnly(request, referer));
  // A doubtful Referer still beats a guess: it may be the home page, or a page that the host serves.
  return isReliable ? referer : (sameSitePath(request, await context.previousUrl(request)) ?? referer);
}

function chooseStatus(response: HttpResponse, request: AnyRequest): void {
  if (response.status === 302 && NEEDS_SEE_OTHER.has(request.method)) response.status = 303;
}

/** Returns the path, query and fragment of a URL, or `undefined` if a browser would resolve it to another site. */
function sameSitePath(request: AnyRequest, url: string | undefined): string | undefined {
  const placeholder = 'http://relative.invalid';
  if (!url || !URL.canParse(url, placeholder)) return undefined;
  const { origin, pathname, search, hash } = new URL(url, placeholder);
  const isSameSite = origin === placeholder ? !URL.canParse(url) : isOwnOrigin(request, origin);
  return isSameSite && /^\/(?!\/)/.test(pathname) ? pathname + search + hash : undefined;
}

/** Percent-encodes the characters that are invalid in a URI, without double-encoding existing escapes. */
function encodeLocation(url: string): string {
  return url.toWellFormed().replace(/[^\x21-\x7e]+|["<>\\]|%(?![\da-f]{2})/gi, encodeURIComponent);
}
