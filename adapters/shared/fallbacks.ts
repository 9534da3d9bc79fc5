import type { IncomingMessage } from 'node:http';
import type { Fallback } from '../../src/routing/dispatch/dispatcher.js';

const PENDING = Symbol.for('bothways.fallback');

type RequestWithFallback = IncomingMessage & { [PENDING]?: unknown };

/**
 * Stores a fallback response on the request, unless another router has stored one of equal or higher rank. This keeps
 * one router's 404 from hiding another router's 405.
 */
export function offerFallback<PendingFallback extends { rank: Fallback['rank'] }>(
  req: RequestWithFallback,
  pending: PendingFallback,
): void {
  if (pending.rank > ((req[PENDING] as PendingFallback | undefined)?.rank ?? 0)) req[PENDING] = pending;
}

/** Removes and returns the stored fallback. If `only` is given, does so only if that is the stored fallback. */
export function takeFallback<PendingFallback>(
  req: RequestWithFallback,
  only?: PendingFallback,
): PendingFallback | undefined {
  const pending = req[PENDING] as PendingFallback | undefined;
  if (pending === undefined || (only !== undefined && pending !== only)) return undefined;
  req[PENDING] = undefined;
  return pending;
}
