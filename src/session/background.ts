import type { Exchange } from '../http/exchange.js';

const PAGE_DESTINATIONS = new Set(['document', 'iframe', 'frame']);

/** Whether a request is a fetch, a prefetch or for an asset, as opposed to a page that someone is about to see. */
export function isBackground(exchange: Exchange): boolean {
  const { headers } = exchange;
  const purpose = headers['sec-purpose'] ?? headers.purpose ?? headers['x-moz'];
  if (exchange.method === 'HEAD' || purpose?.includes('prefetch')) return true;
  const destination = headers['sec-fetch-dest'];
  if (destination !== undefined) return !PAGE_DESTINATIONS.has(String(destination));
  if (exchange.when === 'ajax') return true;
  // Over plain http a browser sends no Sec-Fetch headers, but it asks for a page by name. Other clients take anything.
  const { accept, 'sec-fetch-mode': mode, 'user-agent': agent = '' } = headers;
  if (accept?.includes('html')) return false;
  // Node's fetch says "cors" whatever it is used for.
  const isNodeFetch = mode === 'cors' && headers['sec-fetch-site'] === undefined && /^(?:node|undici)\b/.test(agent);
  if (mode !== undefined && !isNodeFetch) return mode !== 'navigate';
  return accept !== undefined && (accept !== '*/*' || agent.startsWith('Mozilla/'));
}
