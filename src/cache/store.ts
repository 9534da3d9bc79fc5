import { withMethods } from '../common/options.js';

/** The options of `CacheStore.set()`. */
export interface CacheEntryOptions {
  /** The time to live, in milliseconds. Without it, the entry stays until it is flushed or evicted. */
  readonly ttl?: number | undefined;
  /** Tags that `flushTag()` can remove the entry by. None by default. */
  readonly tags?: readonly string[] | undefined;
}

/** Storage for cached pages and Flow's route cache. A flush applies to every server that shares the store. */
export interface CacheStore {
  /** Resolves to the stored value, or to `undefined` if the entry is missing, expired or flushed. */
  get(key: string): Promise<Buffer | undefined>;
  /** Stores a value, replacing any existing entry with that key. */
  set(key: string, value: Buffer, options?: CacheEntryOptions): Promise<void>;
  /** Removes every entry that has the tag. */
  flushTag(tag: string): Promise<void>;
  /** Removes every entry. */
  clear(): Promise<void>;
}

export const aCacheStore = withMethods(
  ['get', 'set', 'flushTag', 'clear'],
  'a cache store, such as memoryCache() from bothways/stores',
);
