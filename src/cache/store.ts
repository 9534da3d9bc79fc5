import { having } from '../common/options.js';

/** How a cache store is to keep an entry. */
export interface CacheEntryOptions {
  /** In milliseconds. Without it the entry stays until it is flushed or pushed out. */
  readonly ttl?: number | undefined;
  readonly tags?: readonly string[] | undefined;
}

/** Where cached pages and Flow's cached routes are kept. Servers that share a store see each other's flushes. */
export interface CacheStore {
  /** `undefined` if the entry is missing, expired or flushed. */
  get(key: string): Promise<Buffer | undefined>;
  set(key: string, value: Buffer, options?: CacheEntryOptions): Promise<void>;
  /** Drops every entry that carries the tag. */
  flushTag(tag: string): Promise<void>;
  /** Drops every entry. */
  clear(): Promise<void>;
}

export const aCacheStore = having(
  ['get', 'set', 'flushTag', 'clear'],
  'a cache store, such as memoryCache() from bothways/stores',
);
