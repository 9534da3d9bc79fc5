import type { CacheEntryOptions, CacheStore } from '../../cache/store.js';
import { checkOptions, shape } from '../../common/options.js';
import { aSize, type Size, toBytes } from '../../common/size.js';

/** The options of `memoryCache`. */
export interface MemoryCacheOptions {
  /** The size limit. Above it, the least recently used entries are evicted. Defaults to `'32mb'`. */
  maxSize?: Size | undefined;
}

interface CachedValue {
  readonly value: Buffer;
  readonly expiresAt: number;
  readonly tags: readonly string[];
  readonly size: number;
}

/** Estimated bytes of overhead per entry and per tag. Counting it also limits the number of tiny entries. */
const OVERHEAD = 256;

const memoryCacheOptions = shape<MemoryCacheOptions>({ maxSize: aSize });

/**
 * A size-limited LRU cache in the memory of this process.
 *
 * @throws `E_INVALID_OPTION` if an option is invalid.
 * @example
 * const store = memoryCache({ maxSize: '128mb' });
 */
export function memoryCache(options: MemoryCacheOptions = {}): CacheStore {
  checkOptions(options, memoryCacheOptions);
  return new MemoryCache(toBytes(options.maxSize ?? '32mb'));
}

class MemoryCache implements CacheStore {
  /** Ordered from least to most recently used. */
  readonly #entries = new Map<string, CachedValue>();
  readonly #keysByTag = new Map<string, Set<string>>();
  readonly #maxSize: number;
  #size = 0;

  constructor(maxSize: number) {
    this.#maxSize = maxSize;
  }

  async get(key: string): Promise<Buffer | undefined> {
    const entry = this.#entries.get(key);
    if (entry === undefined || entry.expiresAt <= Date.now()) {
      this.#remove(key);
      return undefined;
    }
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    return entry.value;
  }

  async set(key: string, value: Buffer, { ttl = Infinity, tags = [] }: CacheEntryOptions = {}): Promise<void> {
    this.#remove(key);
    const size = [key, ...tags].reduce((sum, text) => sum + text.length + OVERHEAD, value.length);
    if (size > this.#maxSize) return;
    // Copy to an unpooled Buffer. A small Buffer is a slice of Node's pool, and would keep the whole pool alive.
    const copy = Buffer.allocUnsafeSlow(value.length);
    value.copy(copy);
    this.#entries.set(key, { value: copy, expiresAt: Date.now() + ttl, tags, size });
    for (const tag of tags) this.#keysByTag.set(tag, (this.#keysByTag.get(tag) ?? new Set<string>()).add(key));
    this.#size += size;
    if (this.#size > this.#maxSize) this.#evict();
  }

  async flushTag(tag: string): Promise<void> {
    for (const key of this.#keysByTag.get(tag) ?? []) this.#remove(key);
  }

  async clear(): Promise<void> {
    this.#entries.clear();
    this.#keysByTag.clear();
    this.#size = 0;
  }

  /** Evicts down to 90% in one pass. One at a time is slow: a Map skips every deleted slot to find its first entry. */
  #evict(): void {
    for (const key of this.#entries.keys()) {
      if (this.#size <= this.#maxSize * 0.9) return;
      this.#remove(key);
    }
  }

  #remove(key: string): void {
    const entry = this.#entries.get(key);
    if (entry === undefined) return;
    this.#entries.delete(key);
    this.#size -= entry.size;
    for (const tag of entry.tags) {
      const keys = this.#keysByTag.get(tag);
      if (keys?.delete(key) && keys.size === 0) this.#keysByTag.delete(tag);
    }
  }
}
