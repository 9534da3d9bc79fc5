import { type Contents, checkSize, type Edit, edited, FLASH_LIFETIME, isLasting } from './contents.js';
import { timedOut, withDeadline } from './failures.js';
import { decodeRecord, encodeRecord, type Tombstone } from './record.js';
import type { SessionStore, StoredSession } from './store.js';

/** As long as Node gives a request to arrive, so that even a slow upload learns that its session has ended. */
const TOMBSTONE_LIFETIME = 5 * 60_000;

interface Update {
  readonly edits: readonly Edit[];
  readonly deadline: number;
  resolve(exists: boolean): void;
  reject(error: unknown): void;
}

/** The changes to sessions, each made of a store's atomic swaps. A deadline is a time of `performance.now()`. */
export class SessionRepository {
  readonly store: SessionStore;
  readonly lifetime: number;
  /** For each session that is being written, the updates that wait for the next write. */
  readonly #waiting = new Map<string, Update[]>();

  constructor(store: SessionStore, lifetime: number) {
    this.store = store;
    this.lifetime = lifetime;
  }

  async create(key: string, contents: Contents, deadline: number): Promise<void> {
    await this.#put(key, undefined, this.#encode(contents), deadline);
  }

  /**
   * Says whether the session still exists. Updates that arrive during a write share the next one, so that only
   * processes compete for a record, however many requests there are.
   */
  update(key: string, edits: readonly Edit[], deadline: number): Promise<boolean> {
    const outcome = new Promise<boolean>((resolve, reject) => {
      const update = { edits, deadline, resolve, reject };
      const waiting = this.#waiting.get(key);
      if (waiting) waiting.push(update);
      else void this.#drain(key, [update]);
    });
    return withDeadline(deadline, outcome);
  }

  /** Says whether the session still existed. The new record comes first, so that a crash leaves the old one whole. */
  async move(key: string, successor: string, edits: readonly Edit[], deadline: number): Promise<boolean> {
    let written: StoredSession | undefined;
    for (;;) {
      const { text, contents } = await this.#read(key, deadline);
      const moved = contents && edited(contents, edits);
      if (moved) checkSize(moved);
      const next = moved && this.#encode(moved);
      if (written?.text !== next?.text) await this.#put(successor, written?.text, next, deadline);
      written = next;
      if (next === undefined) return false;
      if (await this.#swap(key, text, tombstone(successor), deadline)) return true;
    }
  }

  /** Ends a session, also if a parallel request has given it a new id meanwhile. False if one has destroyed it. */
  async end(key: string, deadline: number): Promise<boolean> {
    for (;;) {
      const { text, gone } = await this.#read(key, deadline);
      if (gone) return gone.successor !== undefined && this.end(gone.successor, deadline);
      if (await this.#swap(key, text, tombstone(), deadline)) return true;
    }
  }

  async #drain(key: string, waiting: Update[]): Promise<void> {
    this.#waiting.set(key, waiting);
    while (waiting.length > 0) {
      const batch = waiting.splice(0);
      try {
        await this.#write(key, batch);
      } catch (error) {
        for (const update of batch) update.reject(error);
      }
    }
    this.#waiting.delete(key);
  }

  async #write(key: string, batch: readonly Update[]): Promise<void> {
    const deadline = batch.reduce((latest, update) => Math.max(latest, update.deadline), 0);
    for (;;) {
      const { text, contents } = await this.#read(key, deadline);
      const refused = new Map<Update, unknown>();
      const next = contents && this.#encode(batch.reduce((sum, update) => merged(sum, update, refused), contents));
      if (next && next.text !== text && !(await this.#swap(key, text, next, deadline))) continue;
      for (const update of batch) {
        if (refused.has(update)) update.reject(refused.get(update));
        else update.resolve(next !== undefined);
      }
      return;
    }
  }

  /** Expiry is not checked again: the session was alive when the request opened it, and that was activity. */
  async #read(key: string, deadline: number): Promise<{ text?: string; contents?: Contents; gone?: Tombstone }> {
    const text = await this.#ask(deadline, () => this.store.read(key));
    if (text === undefined) return {};
    const record = decodeRecord(key, text, Date.now());
    if (record instanceof Error) return { text };
    return 'contents' in record ? { text, contents: record.contents } : { text, gone: record };
  }

  /** For a key that nobody else knows yet. */
  async #put(key: string, expected: string | undefined, next: StoredSession | undefined, deadline: number) {
    if (!(await this.#swap(key, expected, next, deadline))) throw new Error('it refused a new session');
  }

  #swap(key: string, expected: string | undefined, next: StoredSession | undefined, deadline: number) {
    return this.#ask(deadline, () => this.store.swap(key, expected, next));
  }

  #ask<T>(deadline: number, question: () => T | Promise<T>): Promise<T> {
    if (performance.now() >= deadline) throw timedOut();
    return withDeadline(deadline, question());
  }

  #encode(contents: Contents): StoredSession {
    const lifetime = isLasting(contents) ? this.lifetime : Math.min(this.lifetime, FLASH_LIFETIME);
    return encodeRecord({ expires: Date.now() + lifetime, contents });
  }
}

function tombstone(successor?: string): StoredSession {
  const ended = Date.now();
  return encodeRecord({ expires: ended + TOMBSTONE_LIFETIME, ended, successor });
}

/** An update that does not fit, or whose request has been answered with 503, is left out; the others go ahead. */
function merged(contents: Contents, update: Update, refused: Map<Update, unknown>): Contents {
  try {
    if (performance.now() >= update.deadline) throw timedOut();
    const next = edited(contents, update.edits);
    checkSize(next);
    return next;
  } catch (error) {
    refused.set(update, error);
    return contents;
  }
}
