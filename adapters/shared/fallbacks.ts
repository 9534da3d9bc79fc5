import type { IncomingMessage } from 'node:http';
import type { Fallback } from '../../src/routing/dispatch/dispatcher.js';

const PENDING = Symbol.for('bothways.fallback');

type Carrier = IncomingMessage & { [PENDING]?: unknown };

/** Keeps the best fallback of all the routers in an app, so that one router's 404 cannot hide another's 405. */
export function offer<Pending extends { rank: Fallback['rank'] }>(req: Carrier, pending: Pending): void {
  if (pending.rank > ((req[PENDING] as Pending | undefined)?.rank ?? 0)) req[PENDING] = pending;
}

/** The best fallback so far. It is handed out once. */
export function takeOffer<Pending>(req: Carrier, only?: Pending): Pending | undefined {
  const pending = req[PENDING] as Pending | undefined;
  if (pending === undefined || (only !== undefined && pending !== only)) return undefined;
  req[PENDING] = undefined;
  return pending;
}
