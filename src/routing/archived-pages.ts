import type { Exchange } from '../http/exchange.js';
import type { Match } from '../matching/entry.js';
import type { RouteRecord } from './table/route-record.js';
import type { RouteTable } from './table/route-table.js';

const VERSIONED = /^\/(v?\d[\w.+-]*)(\/.*)?$/;

export interface ArchivedPage {
  readonly match: Match<RouteRecord>;
  readonly version: string;
  readonly path: string;
}

/** Reads `/1.1.0/about` as a request for what version 1.1.0 stored for the cached route `/about`. */
export function archivedPage(table: RouteTable, exchange: Exchange): ArchivedPage | undefined {
  if (!table.hasVersionedPages || (exchange.method !== 'GET' && exchange.method !== 'HEAD')) return undefined;
  const [, version, path = '/'] = VERSIONED.exec(exchange.path) ?? [];
  if (version === undefined) return undefined;
  try {
    const match = table.matcher.match(exchange.method, path, exchange);
    return match?.route.hasVersionedPages ? { match, version, path } : undefined;
  } catch (error) {
    if (error instanceof URIError) return undefined;
    throw error;
  }
}
