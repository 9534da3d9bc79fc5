import { splitVersionedPath } from '../cache/versioned-path.js';
import type { PathAlias } from './dispatch/dispatcher.js';

/** Maps `/1.1.0/about` to the cached route `/about`, which then serves the page that version 1.1.0 stored. */
export const versionedPage: PathAlias = (table, exchange) => {
  if (!table.hasVersionedPages || (exchange.method !== 'GET' && exchange.method !== 'HEAD')) return undefined;
  const path = splitVersionedPath(exchange.path)?.path;
  if (path === undefined) return undefined;
  try {
    const match = table.matcher.match(exchange.method, path, exchange);
    return match?.route.hasVersionedPages ? { match, path } : undefined;
  } catch (error) {
    if (error instanceof URIError) return undefined;
    throw error;
  }
};
