import type { Exchange } from '../http/exchange.js';
import type { ResponseHead } from '../http/lifecycle.js';

const PAGE_DESTINATIONS = new Set(['document', 'iframe', 'frame']);

/** Whether the request is a background fetch, prefetch or asset load rather than a page navigation. */
export function isBackground(exchange: Exchange): boolean {
  const { headers } = exchange;
  if (exchange.method === 'HEAD' || isPrefetch(exchange)) return true;
  const destination = headers['sec-fetch-dest'];
  if (destination !== undefined) return !PAGE_DESTINATIONS.has(String(destination));
  if (exchange.when === 'ajax') return true;
  // Browsers send no Sec-Fetch headers over plain HTTP, but navigations list HTML in Accept. Other clients send */*.
  const { accept, 'sec-fetch-mode': mode, 'user-agent': agent = '' } = headers;
  if (accept?.includes('html')) return false;
  // Node's fetch always sends Sec-Fetch-Mode: cors, so the mode says nothing about its requests.
  const isNodeFetch = mode === 'cors' && headers['sec-fetch-site'] === undefined && /^(?:node|undici)\b/.test(agent);
  if (mode !== undefined && !isNodeFetch) return mode !== 'navigate';
  return accept !== undefined && (accept !== '*/*' || agent.startsWith('Mozilla/'));
}

/** Whether the visitor is going to another page, be it by the browser itself or by a script such as Turbo or htmx. */
export function isNavigation(exchange: Exchange): boolean {
  const { headers } = exchange;
  if (exchange.method === 'HEAD' || isPrefetch(exchange) || 'turbo-frame' in headers) return false;
  if ('hx-boosted' in headers || 'hx-history-restore-request' in headers) return true;
  if ('hx-request' in headers) return false;
  return !isBackground(exchange) || (exchange.when !== 'ajax' && asksForHtml(exchange));
}

/** Whether the answer to a navigation is a page that `back()` can return to. For a browser, only HTML is. */
export function isPage(exchange: Exchange, { status, isAttachment, contentType }: ResponseHead): boolean {
  if (isAttachment || status === 204 || (status >= 300 && status !== 304)) return false;
  if (!asksForHtml(exchange) && !isBackground(exchange)) return true;
  // A 304 has no type, and a browser sniffs a body that has none.
  const type = contentType ?? exchange.responseHeader('content-type');
  return type === undefined || /^(?:text\/html|application\/xhtml)/i.test(String(type));
}

export function isPrefetch({ headers }: Exchange): boolean {
  const purpose = headers['sec-purpose'] ?? headers['x-sec-purpose'] ?? headers.purpose ?? headers['x-moz'];
  return purpose?.includes('prefetch') === true;
}

export function asksForHtml({ headers }: Exchange): boolean {
  return headers.accept?.includes('text/html') === true;
}
