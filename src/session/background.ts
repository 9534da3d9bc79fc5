import type { Exchange } from '../http/exchange.js';

const PAGE_DESTINATIONS = new Set(['document', 'iframe', 'frame']);

/** Whether a request is a fetch, a prefetch or for an asset, as opposed to a page that someone is about to see. */
export function isBackground(exchange: Exchange): boolean {
  const { headers } = exchange;
  const purpose = headers['sec-purpose'] ?? headers.purpose ?? headers['x-moz'];
  if (purpose?.includes('prefetch')) return true;
  const destination = headers['sec-fetch-dest'];
  if (destination !== undefined) return !PAGE_DESTINATIONS.has(String(destination));
  const mode = headers['sec-fetch-mode'];
  if (mode !== undefined) return mode !== 'navigate';
  if (exchange.when === 'ajax') return true;
  // Over plain http a browser sends no Sec-Fetch headers, but it asks for a page by name. Other clients take anything.
  const { accept } = headers;
  if (accept === undefined || accept.includes('html')) return false;
  return accept !== '*/*' || headers['user-agent']?.startsWith('Mozilla/') === true;
}
