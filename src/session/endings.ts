import { performance } from 'node:perf_hooks';
import type { Exchange } from '../http/exchange.js';
import { asksForHtml } from './background.js';
import { type SessionRecord, TOMBSTONE_LIFETIME } from './record.js';

// What this process knows about the sessions that have ended. It compares only its own clocks, never a time that
// another server wrote.

/** When a request was sent, relative to the end of its session. */
export type Order = 'before' | 'after' | 'unknown';

interface KnownEnding {
  /** When this process learned of the ending. */
  readonly time: number;
  /** The same moment on the clock of `Exchange.arrival`. */
  readonly arrival: number;
  /** The order of the requests that had arrived by then. It is unknown if another process ended the session. */
  readonly earlier: Order;
}

const MAX_ENDINGS = 5000;
/** How long a new cookie may take to reach the browser, whose other tabs send the old one meanwhile. */
const COOKIE_TRANSIT = 2000;
/** Nobody logs out and in again in less time than this. */
const QUICKEST_RETURN = 250;

/** By session key, oldest first. Forgetting one is safe: its order becomes unknown. */
const endings = new Map<string, KnownEnding>();

/** Notes that this process has just ended or moved a session. */
export function noteEnding(key: string): void {
  remember(key, 'before');
}

/** Orders a request that has found a tombstone. `delay` is how long it ran before it asked for its session. */
export function orderOf(exchange: Exchange, delay: number, key: string, { state }: SessionRecord): Order {
  const { time, arrival, earlier } = endings.get(key) ?? remember(key, 'unknown');
  // So young a request may have begun before the logout, but cannot have missed a new login too.
  if (state === 'ended' && earlier === 'unknown' && delay < QUICKEST_RETURN) return 'after';
  if (exchange.arrival <= arrival) return earlier;
  return state === 'moved' && asksForHtml(exchange) && Date.now() - time < COOKIE_TRANSIT ? 'unknown' : 'after';
}

/** Whether an expired tombstone is old by this process's own clock too. Its writer's clock may be far behind. */
export function hasLapsed(key: string): boolean {
  return Date.now() - (endings.get(key) ?? remember(key, 'unknown')).time >= TOMBSTONE_LIFETIME;
}

function remember(key: string, earlier: Order): KnownEnding {
  const ending = { time: Date.now(), arrival: performance.now(), earlier };
  endings.set(key, ending);
  if (endings.size > MAX_ENDINGS) endings.delete(endings.keys().next().value!);
  return ending;
}
