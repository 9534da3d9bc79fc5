import { createHash, randomUUID } from 'node:crypto';
import type { CacheStore } from '../../cache/store.js';
import { withCacheTimeout } from '../../cache/timeout.js';
import { toMilliseconds } from '../../common/duration.js';
import { isPlainObject } from '../../common/options.js';
import { decodeLeniently } from '../../matching/values.js';
import type { Caching } from './parts/custom-part.js';
import { isNested, isUuid, leavesOf, MAX_DEPTH, mapLeaves, routeValueText } from './values.js';

/** Every entry carries this tag, and every other tag starts with it: the store may hold pages as well. */
const NAMESPACE = 'flow:';
/** The key of a token that every flush replaces, by which any server sees that a flush has overtaken its work. */
const GENERATION = `${NAMESPACE}generation`;
const FORMAT = 1;
/** Each segment of a path costs a tag, so the result for a path with more is not cached. */
const MAX_SEGMENTS = 32;
const BETWEEN_WARNINGS = 60_000;

/** What an entry is tagged by. */
export interface Subject {
  readonly path: string;
  readonly values: unknown;
  readonly caching: readonly Caching[];
}

/** The results of routes with handlers or objects. A store that fails is passed over: routing goes on without it. */
export class FlowRouteCache {
  readonly #store: CacheStore;
  /** Differs between tables, so that servers with other routes can share the store. */
  readonly #fingerprint: string;
  #quietUntil = 0;

  constructor(store: CacheStore, routes: unknown) {
    this.#store = store;
    this.#fingerprint = sha256(JSON.stringify([FORMAT, mapLeaves(routes, outlineOf)]));
  }

  /** The cached answer to a question, else that of `work`, which is stored if it comes with a subject. */
  async remember<Answer>(
    question: unknown,
    work: () => Promise<{ answer: Answer; subject: Subject | undefined } | undefined>,
  ): Promise<Answer | undefined> {
    const text = keyOf(question, 0);
    if (text === undefined) return (await work())?.answer;
    const key = NAMESPACE + sha256(this.#fingerprint + text);
    const found = await this.#tolerating(async () => {
      const bytes = await this.#store.get(key);
      if (bytes?.length) return { answer: JSON.parse(bytes.toString()) as Answer };
      // A missing token cannot stand for a generation: the store may drop the next one as well.
      return { generation: (await this.#generation()) ?? (await this.#newGeneration()) };
    });
    if (found?.answer !== undefined) return found.answer;

    const { answer, subject } = (await work()) ?? {};
    if (subject && found?.generation) await this.#write(key, answer, subject, found.generation);
    return answer;
  }

  /** Without a tag: all entries of Flow tables. */
  async flush(tag = ''): Promise<void> {
    // In this order, an entry is either there for the flush to find, or its writer finds the new token.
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

  /** After a flush in the meantime, the answer may rest on what the flush was meant to forget. */
  async #write(key: string, answer: unknown, subject: Subject, generation: string): Promise<void> {
    const lifetimes = subject.caching.flatMap(({ lifetime }) =>
      lifetime === undefined ? [] : toMilliseconds(lifetime),
    );
    const ttl = lifetimes.length === 0 ? undefined : Math.ceil(Math.min(...lifetimes));
    if ((ttl !== undefined && ttl <= 0) || subject.path.split('/').length > MAX_SEGMENTS || !isJson(answer)) return;
    const tags = ['', ...tagsOf(subject)].map((tag) => NAMESPACE + tag);
    await this.#tolerating(async () => {
      if ((await this.#generation()) !== generation) return;
      await this.#store.set(key, Buffer.from(JSON.stringify(answer)), { ttl, tags });
      // A store cannot remove one key, so an empty entry stands for none.
      if ((await this.#generation()) !== generation) await this.#store.set(key, Buffer.alloc(0), { ttl: 1 });
    });
  }

  async #tolerating<Result>(use: () => Promise<Result>): Promise<Result | undefined> {
    try {
      return await withCacheTimeout(use());
    } catch (error) {
      if (Date.now() < this.#quietUntil) return undefined;
      this.#quietUntil = Date.now() + BETWEEN_WARNINGS;
      const message = `Flow routes go on without their cache, which failed: ${String(error)}`;
      process.emitWarning(message, { code: 'BOTHWAYS_FLOW_CACHE' });
      return undefined;
    }
  }
}

/** Those of the route and its parts, each UUID among the values, and one for each start of the path. */
export function tagsOf({ path, values, caching }: Subject): string[] {
  const segments = path.split('/').filter(Boolean).slice(0, MAX_SEGMENTS);
  return [
    ...new Set([
      ...caching.flatMap(({ tags = [] }) => tags),
      ...Array.from(leavesOf(values), routeValueText).filter(isUuid),
      ...segments.map((_, index) => pathTag(segments.slice(0, index + 1).join('/'))),
    ]),
  ];
}

/** The same for every way to escape a path. */
export function pathTag(path: string): string {
  return createHash('md5').update(decodeLeniently(path)).digest('hex');
}

function sha256(text: string): string {
  return createHash('sha256').update(text).digest('base64url');
}

/** Routes that are written in code may hold anything, such as a handler class, or a database pool among its options. */
function outlineOf(leaf: unknown): string {
  if (typeof leaf === 'function') return leaf.name;
  if (leaf instanceof RegExp) return leaf.toString();
  return typeof leaf === 'object' && leaf !== null ? leaf.constructor?.name : String(leaf);
}

/** Whether JSON would give the value back as it is. */
function isJson(value: unknown): boolean {
  for (const leaf of leavesOf(value)) {
    if (leaf !== null && typeof leaf !== 'string' && typeof leaf !== 'boolean' && !Number.isFinite(leaf)) return false;
  }
  return true;
}

/** A text that only equal values share, or `undefined` if one of them is an object without an identifier. */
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
