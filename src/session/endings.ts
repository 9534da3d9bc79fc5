import { type Exchange, latestArrival } from '../http/exchange.js';

/** When a request arrived, relative to the end of its session. It is unknown if another process ended the session. */
export type Order = 'before' | 'after' | 'unknown';

interface KnownEnding {
  /** The last request that had arrived when this process learned of the ending. */
  readonly arrival: number;
  /** The order of that request, and of all earlier ones. */
  readonly earlier: Order;
}

const MAX_ENDINGS = 5000;

/** By session key, oldest first. Forgetting one is safe: its order becomes unknown. */
const endings = new Map<string, KnownEnding>();

/** Notes that this process has just ended or moved a session. */
export function noteEnding(key: string): void {
  remember(key, 'before');
}

/** Orders a request that has found a tombstone. Whatever arrives after that discovery is later than the ending. */
export function orderOf(exchange: Exchange, key: string): Order {
  const { arrival, earlier } = endings.get(key) ?? remember(key, 'unknown');
  return exchange.arrival > arrival ? 'after' : earlier;
}

function remember(key: string, earlier: Order): KnownEnding {
  const ending = { arrival: latestArrival(), earlier };
  endings.set(key, ending);
  if (endings.size > MAX_ENDINGS) endings.delete(endings.keys().next().value!);
  return ending;
}
