import { setImmediate, setTimeout } from 'node:timers/promises';
import { type Awaitable, andThen, isThenable } from '../common/awaitable.js';
import type { Exchange } from '../http/exchange.js';
import type { SessionBackend } from './backend.js';
import type { SessionCookie } from './cookie.js';
import { hasLapsed } from './endings.js';
import { reportUnavailable, STORE_TIMEOUT, storeError, withDeadline } from './failures.js';
import { keyOf } from './ids.js';
import { decodeRecord } from './record.js';
import { SessionRepository } from './repository.js';
import type { SessionStore } from './store.js';
import { keysOfSession, type LoadedSession, type LoadTiming, StoreBackend } from './store-backend.js';

const FIRST_PRUNING_DELAY = 60_000;
const PRUNING_INTERVAL = 30 * 60_000;
const PRUNING_PAUSE = 10;

/** Loads each request's session from a store, and periodically prunes expired sessions. */
export class SessionLoader {
  readonly #repository: SessionRepository;
  readonly #cookie: SessionCookie;
  #pruneAt: number;

  constructor(store: SessionStore, lifetime: number, cookie: SessionCookie) {
    this.#repository = new SessionRepository(store, lifetime);
    this.#cookie = cookie;
    this.#pruneAt = Date.now() + Math.min(lifetime, FIRST_PRUNING_DELAY);
  }

  /**
   * `delay` is how long the request ran before it asked for its session. Fast path: with a synchronous store, this
   * returns synchronously and sets no timer.
   */
  backendFor(exchange: Exchange, delay: number): Awaitable<SessionBackend> {
    if (Date.now() >= this.#pruneAt) this.#pruneInBackground(exchange);
    const start = performance.now();
    const loaded = this.#load(this.#cookie.read(exchange), exchange);
    if (!isThenable(loaded)) return this.#createBackend(exchange, loaded, { delay, loadTime: 0 });
    return withDeadline(start + STORE_TIMEOUT, loaded).then(
      (found) => this.#createBackend(exchange, found, { delay, loadTime: performance.now() - start }),
      (error: unknown) => Promise.reject(reportUnavailable(error, exchange)),
    );
  }

  /** Ends the sessions of the owner with this key, except the one with the id `except`. Returns how many it ended. */
  async endSessions(owner: string, except: string | undefined): Promise<number> {
    try {
      return await this.#repository.revoke({ owner, except: except === undefined ? [] : keysOfSession(except) });
    } catch (error) {
      throw storeError(error);
    }
  }

  clean(): Promise<number> {
    return this.#prune(setImmediate);
  }

  /** Finds the first live session among the ids, or else a tombstone, preferably one with a successor. */
  #load(ids: string[], exchange: Exchange, tombstone?: LoadedSession): Awaitable<LoadedSession | undefined> {
    const id = ids.shift();
    if (id === undefined) return tombstone;
    const key = keyOf(id);
    return andThen(this.#read(key), (text) => {
      const loaded = decodeUnexpired(id, key, text, exchange);
      if (loaded?.record.state === 'live') return loaded;
      return this.#load(ids, exchange, tombstone?.record.state === 'moved' ? tombstone : (loaded ?? tombstone));
    });
  }

  #read(key: string): Awaitable<string | undefined> {
    try {
      return this.#repository.store.read(key);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  #createBackend(exchange: Exchange, loaded: LoadedSession | undefined, timing: LoadTiming): SessionBackend {
    return new StoreBackend(this.#repository, this.#cookie, exchange, loaded, timing);
  }

  /** Requests trigger pruning, not a timer. The pauses are unref'd, so pruning never keeps the process alive. */
  #pruneInBackground(exchange: Exchange): void {
    const interval = Math.min(this.#repository.lifetime, PRUNING_INTERVAL);
    this.#pruneAt = Date.now() + PRUNING_INTERVAL;
    void this.#prune(() => setTimeout(PRUNING_PAUSE, undefined, { ref: false }))
      .catch((error: unknown) => exchange.report(storeError(error)))
      .finally(() => (this.#pruneAt = Date.now() + interval));
  }

  async #prune(pause: () => Promise<unknown>): Promise<number> {
    let total = 0;
    for await (const count of this.#repository.store.prune?.(Date.now()) ?? []) {
      total += count;
      await pause();
    }
    return total;
  }
}

function decodeUnexpired(
  id: string,
  key: string,
  text: string | undefined,
  exchange: Exchange,
): LoadedSession | undefined {
  if (text === undefined) return undefined;
  const now = Date.now();
  const record = decodeRecord(key, text, now);
  if (record instanceof Error) {
    exchange.report(record);
    return undefined;
  }
  return record.expires > now || (record.state !== 'live' && !hasLapsed(key)) ? { id, record } : undefined;
}
