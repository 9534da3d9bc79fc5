import { randomUUID } from 'node:crypto';
import { decodePage, encodePage, type PageEntry } from './page.js';
import type { CacheEntryOptions, CacheStore } from './store.js';
import { withCacheTimeout } from './timeout.js';

const GENERATION = 'page:generation';
/** When the generation expires, the renders that are under way at that moment are not stored. */
const GENERATION_OPTIONS = { ttl: 600_000, tags: [GENERATION] };
/** The contract of a store has no delete, so an entry is withdrawn by an empty one, which reads as a miss. */
const TOMBSTONE = Buffer.alloc(0);

/**
 * Pages in a CacheStore that several servers may share.
 *
 * A render that began before a flush must not be stored after it, whichever server flushed. So the store holds a random
 * token, the generation, which a flush replaces before it removes anything. A writer reads the generation before it
 * renders, and again after it has written. Either the flush finds the page, or the writer finds a new generation and
 * withdraws the page. A missing token never counts as unchanged, since the store may have evicted a newer one.
 */
export class PageStore {
  readonly #store: CacheStore;
  #creation: Promise<string> | undefined;

  constructor(store: CacheStore) {
    this.#store = store;
  }

  async read(key: string): Promise<PageEntry | undefined> {
    const bytes = await withCacheTimeout(this.#store.get(key));
    return bytes && decodePage(bytes);
  }

  /** Returns the current generation, and starts one if there is none. */
  generation(): Promise<string> {
    // Concurrent misses share one call, or each would replace the token that the one before it has created.
    this.#creation ??= withCacheTimeout(this.#readGeneration().then((token) => token ?? this.#newGeneration())).finally(
      () => (this.#creation = undefined),
    );
    return this.#creation;
  }

  async isCurrent(generation: string): Promise<boolean> {
    return (await withCacheTimeout(this.#readGeneration())) === generation;
  }

  /** Stores entries that were rendered in a generation. Resolves to `false` if they were flushed in the meantime. */
  write(entries: ReadonlyMap<string, PageEntry>, generation: string, options: CacheEntryOptions): Promise<boolean> {
    // The timeout only ends the wait. A write that arrives late is still checked, and withdrawn if need be.
    return withCacheTimeout(this.#writeAndCheck(entries, generation, options));
  }

  async flush(tag: string): Promise<void> {
    try {
      await this.#newGeneration();
    } catch {
      // A store that is full can still remove entries, and no generation stops a writer as well as a new one does.
      await this.#store.flushTag(GENERATION);
    }
    await this.#store.flushTag(tag);
  }

  async #writeAndCheck(
    entries: ReadonlyMap<string, PageEntry>,
    generation: string,
    options: CacheEntryOptions,
  ): Promise<boolean> {
    let isCurrent = false;
    try {
      await Promise.all([...entries].map(([key, entry]) => this.#store.set(key, encodePage(entry), options)));
      isCurrent = (await this.#readGeneration()) === generation;
      return isCurrent;
    } finally {
      if (!isCurrent) for (const key of entries.keys()) await this.#store.set(key, TOMBSTONE, options);
    }
  }

  async #readGeneration(): Promise<string | undefined> {
    return (await this.#store.get(GENERATION))?.toString();
  }

  async #newGeneration(): Promise<string> {
    const token = randomUUID();
    await this.#store.set(GENERATION, Buffer.from(token), GENERATION_OPTIONS);
    return token;
  }
}
