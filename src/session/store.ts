import type { Awaitable } from '../common/awaitable.js';

/** A session as its store is given it. */
export interface StoredSession {
  readonly text: string;
  /** In milliseconds since 1970. From then on the store may drop the text. */
  readonly expiresAt: number;
}

/**
 * Keeps one text for each session, under the hash of its id: 64 hexadecimal digits. Merging, expiry and time limits are
 * the router's work, so that every store behaves alike.
 */
export interface SessionStore {
  read(key: string): Awaitable<string | undefined>;
  /**
   * Atomically puts `next` in the place of `expected`, and says whether that was still there. On either side, `undefined`
   * stands for no record.
   */
  swap(key: string, expected: string | undefined, next: StoredSession | undefined): Awaitable<boolean>;
  /** Removes the records that have expired, in small batches, and yields the size of each. */
  prune?(now: number): AsyncIterable<number> | Iterable<number>;
  /** Makes what the store needs, such as its table. Safe to repeat. */
  install?(): Promise<void>;
}
