import type { Awaitable } from '../common/awaitable.js';

/** A serialized session, as passed to `SessionStore.swap`. */
export interface StoredSession {
  /** The serialized record. Store it unchanged, because `swap` compares it exactly. */
  readonly text: string;
  /** When the record expires, in milliseconds since the epoch. The store may delete it from then on. */
  readonly expiresAt: number;
}

/**
 * A key-value store for sessions. Each key is the SHA-256 hash of a session id, as 64 hex digits, and each value is a
 * string. The router handles merging, expiry and timeouts, so every store behaves the same.
 */
export interface SessionStore {
  /** Returns the text stored under the key, or `undefined` if there is none. */
  read(key: string): Awaitable<string | undefined>;
  /**
   * Atomic compare-and-swap: writes `next` only if the stored text equals `expected`, and returns whether it did. An
   * `expected` of `undefined` means that the key must not exist. A `next` of `undefined` deletes the record.
   */
  swap(key: string, expected: string | undefined, next: StoredSession | undefined): Awaitable<boolean>;
  /**
   * Deletes the records that expired by `now` in small batches, and yields the number deleted in each batch. Omit it if
   * the store expires records itself.
   */
  prune?(now: number): AsyncIterable<number> | Iterable<number>;
  /** Creates whatever the store needs, such as its table. Must be idempotent. */
  install?(): Promise<void>;
}
