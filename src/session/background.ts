import type { Exchange } from '../http/exchange.js';

const PAGE_DESTINATIONS = new Set(['document', 'iframe', 'frame']);

/** Whether the request is a background fetch, prefetch or asset load rather than a page navigation. */
export function isBackground(exchange: Exchange): boolean {
  const { headers } = exchange;
  const purpose = headers['sec-purpose'] ?? headers.purpose ?? headers['x-moz'];
  if (exchange.method === 'HEAD' || purpose?.includes('prefetch')) return true;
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
