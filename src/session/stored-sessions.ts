import { setImmediate, setTimeout } from 'node:timers/promises';
import { type Awaitable, isThenable } from '../common/awaitable.js';
import type { Exchange } from '../http/exchange.js';
import type { SessionCookie } from './cookie.js';
import { PATIENCE, storeFailure, unavailable, within } from './failures.js';
import { keyOf } from './ids.js';
import type { Keeper } from './keeper.js';
import { decode } from './record.js';
import { Records } from './records.js';
import type { SessionStore } from './store.js';
import { type Found, StoreKeeper } from './store-keeper.js';

const FIRST_PRUNING = 60_000;
const PRUNING_INTERVAL = 30 * 60_000;
const PRUNING_PAUSE = 10;

/** The sessions in a store: finds the one of a request, and sees to it that the expired ones go. */
export class StoredSessions {
  readonly #records: Records;
  readonly #cookie: SessionCookie;
  #pruneAt: number;

  constructor(store: SessionStore, lifetime: number, cookie: SessionCookie) {
    this.#records = new Records(store, lifetime);
    this.#cookie = cookie;
    this.#pruneAt = Date.now() + Math.min(lifetime, FIRST_PRUNING);
  }

  /** Stays synchronous, and sets no timer, if the store answers at once. */
  keeperFor(exchange: Exchange): Awaitable<Keeper> {
    if (Date.now() >= this.#pruneAt) this.#pruneInBackground(exchange);
    const id = this.#cookie.read(exchange);
    if (id === undefined) return this.#keeper(exchange, undefined);
    const key = keyOf(id);
    const text = this.#read(key);
    if (!isThenable(text)) return this.#keeper(exchange, find(id, key, text, exchange));
    const start = performance.now();
    return within(start + PATIENCE, text).then(
      (arrived) => this.#keeper(exchange, find(id, key, arrived, exchange), performance.now() - start),
      (error: unknown) => Promise.reject(unavailable(error, exchange)),
    );
  }

  clean(): Promise<number> {
    return this.#prune(setImmediate);
  }

  #read(key: string): Awaitable<string | undefined> {
    try {
      return this.#records.store.read(key);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  #keeper(exchange: Exchange, found: Found | undefined, waited = 0): Keeper {
    return new StoreKeeper(this.#records, this.#cookie, exchange, found, waited);
  }

  /** Requests start it, not a timer, and its pauses let the process exit. */
  #pruneInBackground(exchange: Exchange): void {
    const interval = Math.min(this.#records.lifetime, PRUNING_INTERVAL);
    this.#pruneAt = Date.now() + PRUNING_INTERVAL;
    void this.#prune(() => setTimeout(PRUNING_PAUSE, undefined, { ref: false }))
      .catch((error: unknown) => exchange.report(storeFailure(error)))
      .finally(() => (this.#pruneAt = Date.now() + interval));
  }

  async #prune(pause: () => Promise<unknown>): Promise<number> {
    let total = 0;
    for await (const count of this.#records.store.prune?.(Date.now()) ?? []) {
      total += count;
      await pause();
    }
    return total;
  }
}

function find(id: string, key: string, text: string | undefined, exchange: Exchange): Found | undefined {
  if (text === undefined) return undefined;
  const now = Date.now();
  const record = decode(key, text, now);
  if (!(record instanceof Error)) return record.expires > now ? { id, record } : undefined;
  exchange.report(record);
  return undefined;
}
