import type { Exchange } from '../../http/exchange.js';
import type { AnyRequest } from '../../http/request.js';
import type { RouteRecord } from './route-record.js';

// What the rest of the router knows about the routes that the host serves. `src/adoption/` implements it.

/** The routes that one router has adopted. They keep their records in that router's table up to date. */
export interface AdoptedRoutes {
  /** Updates the table if the host's routes have changed. Given a route, looks closely at only that one. */
  refresh(route?: RouteRecord): void;
  /** The other records with the name of `route`: its other paths, and its router's other mounts. */
  aliasesOf(route: RouteRecord): readonly RouteRecord[];
  /** The prefix of a link to `route`, given the prefix that the router would use if it had adopted nothing. */
  basePathOf(route: RouteRecord, usual: string, request: AnyRequest | undefined): string;
  /** Whether an adopted route is a more specific match for the request than `route`, which is one of ours. */
  outranks(route: RouteRecord, method: string, exchange: Pick<Exchange, 'mountPath' | 'path' | 'host'>): boolean;
  /** Another adopted route that a signed link to `route` would open. `path` is the link without its base path. */
  takerOf(route: RouteRecord, path: string): RouteRecord | undefined;
}
