import { createHash, randomUUID } from 'node:crypto';
import type { CacheStore } from '../../cache/store.js';
import { withCacheTimeout } from '../../cache/timeout.js';
import { toMilliseconds } from '../../common/duration.js';
import { isPlainObject } from '../../common/options.js';
import { decodeLeniently } from '../../matching/values.js';
import type { CacheHints } from './parts/custom-part.js';
import { isNested, isUuid, leafValuesOf, MAX_DEPTH, mapLeaves, routeValueText } from './values.js';

/** The tag on every entry, and the prefix of all other tags. The store may be shared with the page cache. */
const NAMESPACE = 'flow:';
/** The key of a token that every flush replaces. Any server can compare tokens to detect a concurrent flush. */
const GENERATION = `${NAMESPACE}generation`;
const FORMAT = 2;
/** Each path segment adds a tag, so results for paths with more segments than this are not cached. */
const MAX_SEGMENTS = 32;
const WARNING_INTERVAL_MS = 60_000;

/** The data that an entry's tags and lifetime are derived from. */
export interface CacheMetadata {
  readonly path: string;
  readonly values: unknown;
  readonly cacheHints: readonly CacheHints[];
}

/** Caches matches and links for routes with custom parts. If the store fails, routing continues uncached. */
export class FlowRouteCache {
  readonly #store: CacheStore;
  /** A hash of the routes that goes into every key, so servers with different routes can share the store. */
  readonly #fingerprint: string;
  #quietUntil = 0;

  constructor(store: CacheStore, routes: unknown) {
    this.#store = store;
    this.#fingerprint = sha256(JSON.stringify([FORMAT, mapLeaves(routes, fingerprintOf)]));
  }

  /** Returns the cached value for `keyData`. On a miss, calls `compute` and caches its value if it has metadata. */
  async getOrCompute<Payload>(
    keyData: unknown,
    compute: () => Promise<{ payload: Payload; metadata: CacheMetadata | undefined } | undefined>,
  ): Promise<Payload | undefined> {
    const text = keyOf(keyData, 0);
    if (text === undefined) return (await compute())?.payload;
    const key = NAMESPACE + sha256(this.#fingerprint + text);
    const found = await this.#tryStore(async () => {
      const bytes = await this.#store.get(key);
      if (bytes?.length) return { payload: JSON.parse(bytes.toString()) as Payload };
      // Create a token if there is none. "Missing" cannot serve as a generation: the store could also evict the token
      // that the next flush writes, which would hide that flush.
      return { generation: (await this.#generation()) ?? (await this.#newGeneration()) };
    });
    if (found?.payload !== undefined) return found.payload;

    const { payload, metadata } = (await compute()) ?? {};
    if (metadata && found?.generation) await this.#write(key, payload, metadata, found.generation);
    return payload;
  }

  /** Flushes the entries with a tag. Without a tag, flushes the entries of all Flow tables in the store. */
  async flush(tag = ''): Promise<void> {
    // Replace the token first. A concurrent write then either lands before the flush or sees the new token.
    try {
      await this.#newGeneration();
    } finally {
      await this.#store.flushTag(NAMESPACE + tag);
    }
  }

  async #generation(): Promise<string | undefined> {
    return (await this.#store.get(GENERATION))?.toString();
  }

  async #newGeneration(): Promise<string> {
    const token = randomUUID();
    await this.#store.set(GENERATION, Buffer.from(token), {});
    return token;
  }

  /** Stores an entry, unless a flush has happened since `generation` was read and the value may be stale. */
  async #write(key: string, payload: unknown, metadata: CacheMetadata, generation: string): Promise<void> {
    const lifetimes = metadata.cacheHints.flatMap(({ lifetime }) =>
      lifetime === undefined ? [] : toMilliseconds(lifetime),
    );
    const ttl = lifetimes.length === 0 ? undefined : Math.ceil(Math.min(...lifetimes));
    if ((ttl !== undefined && ttl <= 0) || metadata.path.split('/').length > MAX_SEGMENTS || !isJson(payload)) return;
    const tags = ['', ...tagsOf(metadata)].map((tag) => NAMESPACE + tag);
    await this.#tryStore(async () => {
      if ((await this.#generation()) !== generation) return;
      await this.#store.set(key, Buffer.from(JSON.stringify(payload)), { ttl, tags });
      // A flush raced with the write. Stores cannot delete a single key, so write an empty tombstone.
      if ((await this.#generation()) !== generation) await this.#store.set(key, Buffer.alloc(0), { ttl: 1 });
    });
  }

  /** Runs a store operation with a timeout. On failure, returns `undefined` and warns at most once a minute. */
  async #tryStore<Result>(operation: () => Promise<Result>): Promise<Result | undefined> {
    try {
      return await withCacheTimeout(operation());
    } catch (error) {
      if (Date.now() < this.#quietUntil) return undefined;
      this.#quietUntil = Date.now() + WARNING_INTERVAL_MS;
      const message = `Flow routes go on without their cache, which failed: ${String(error)}`;
      process.emitWarning(message, { code: 'BOTHWAYS_FLOW_CACHE' });
      return undefined;
    }
  }
}

/** Lists an entry's tags: those of the route and its parts, each UUID in the values, and one per path prefix. */
export function tagsOf({ path, values, cacheHints }: CacheMetadata): string[] {
  const segments = path.split('/').filter(Boolean).slice(0, MAX_SEGMENTS);
  return [
    ...new Set([
      ...cacheHints.flatMap(({ tags = [] }) => tags),
      ...Array.from(leafValuesOf(values), routeValueText).filter(isUuid),
      ...segments.map((_, index) => pathTag(segments.slice(0, index + 1).join('/'))),
    ]),
  ];
}

/** Returns the tag for a path. The path is decoded first, so all its encodings share one tag. */
export function pathTag(path: string): string {
  return createHash('md5').update(decodeLeniently(path)).digest('hex');
}

function sha256(text: string): string {
  return createHash('sha256').update(text).digest('base64url');
}

/**
 * Reduces a value to a string for the fingerprint. Routes defined in code can hold values that JSON cannot serialize,
 * such as a handler class or a database pool.
 */
function fingerprintOf(leaf: unknown): string {
  if (typeof leaf === 'function') return leaf.name;
  if (leaf instanceof RegExp) return leaf.toString();
  return typeof leaf === 'object' && leaf !== null ? leaf.constructor?.name : String(leaf);
}

/** Whether the value survives a JSON round trip unchanged. */
function isJson(value: unknown): boolean {
  for (const leaf of leafValuesOf(value)) {
    if (leaf !== null && typeof leaf !== 'string' && typeof leaf !== 'boolean' && !Number.isFinite(leaf)) return false;
  }
  return true;
}

/**
 * Serializes a value to a canonical cache key. Returns `undefined` if the value is nested too deeply or contains an
 * object without an identifier.
 */
function keyOf(value: unknown, depth: number): string | undefined {
  if (value === undefined || value === null) return String(value);
  if (!isNested(value)) {
    const text = routeValueText(value);
    return text === undefined ? undefined : `${(value as object).constructor?.name}${JSON.stringify(text)}`;
  }
  if (depth > MAX_DEPTH) return undefined;
  let key = isPlainObject(value) ? '{' : '[';
  for (const name of Object.keys(value).sort()) {
    const inner = keyOf(value[name], depth + 1);
    if (inner === undefined) return undefined;
    key += `${JSON.stringify(name)}:${inner},`;
  }
  return `${key}}`;
}
