import {
  applyEdits,
  checkSize,
  FLASH_LIFETIME,
  hasPersistentData,
  type SessionContents,
  type SessionEdit,
} from './contents.js';
import { timeoutError, withDeadline } from './failures.js';
import { decodeRecord, encodeRecord, type Tombstone } from './record.js';
import type { SessionStore, StoredSession } from './store.js';

/** Matches Node's default `requestTimeout`, so even a slow upload finds out that its session has ended. */
const TOMBSTONE_LIFETIME = 5 * 60_000;

interface Update {
  readonly edits: readonly SessionEdit[];
  readonly deadline: number;
  resolve(exists: boolean): void;
  reject(error: unknown): void;
}

/** Implements session writes on top of the store's compare-and-swap. Deadlines are `performance.now()` timestamps. */
export class SessionRepository {
  readonly store: SessionStore;
  readonly lifetime: number;
  /** For each key with a write in flight, the updates queued for the next write. */
  readonly #queues = new Map<string, Update[]>();

  constructor(store: SessionStore, lifetime: number) {
    this.store = store;
    this.lifetime = lifetime;
  }

  async create(key: string, contents: SessionContents, deadline: number): Promise<void> {
    await this.#put(key, undefined, this.#encode(contents), deadline);
  }

  /**
   * Applies edits and returns whether the session still exists. Updates that arrive during a write are batched into the
   * next write, so requests in one process never contend for a record with each other.
   */
  update(key: string, edits: readonly SessionEdit[], deadline: number): Promise<boolean> {
    const outcome = new Promise<boolean>((resolve, reject) => {
      const update = { edits, deadline, resolve, reject };
      const queue = this.#queues.get(key);
      if (queue) queue.push(update);
      else void this.#drain(key, [update]);
    });
    return withDeadline(deadline, outcome);
  }

  /**
   * Moves a session to a new key and returns whether it still existed. The new record is written before the tombstone,
   * so a crash in between leaves the old record intact.
   */
  async move(key: string, successor: string, edits: readonly SessionEdit[], deadline: number): Promise<boolean> {
    let written: StoredSession | undefined;
    for (;;) {
      const { text, contents } = await this.#read(key, deadline);
      const moved = contents && applyEdits(contents, edits);
      if (moved) checkSize(moved);
      const next = moved && this.#encode(moved);
      if (written?.text !== next?.text) await this.#put(successor, written?.text, next, deadline);
      written = next;
      if (next === undefined) return false;
      if (await this.#swap(key, text, encodeTombstone(successor), deadline)) return true;
    }
  }

  /**
   * Replaces a session with a tombstone, following it to its new key if a parallel request regenerated it. Returns
   * false if another request already destroyed it.
   */
  async end(key: string, deadline: number): Promise<boolean> {
    for (;;) {
      const { text, tombstone } = await this.#read(key, deadline);
      if (tombstone) return tombstone.successor !== undefined && this.end(tombstone.successor, deadline);
      if (await this.#swap(key, text, encodeTombstone(), deadline)) return true;
    }
  }

  async #drain(key: string, queue: Update[]): Promise<void> {
    this.#queues.set(key, queue);
    while (queue.length > 0) {
      const batch = queue.splice(0);
      try {
        await this.#write(key, batch);
      } catch (error) {
        for (const update of batch) update.reject(error);
      }
    }
    this.#queues.delete(key);
  }

  async #write(key: string, batch: readonly Update[]): Promise<void> {
    const deadline = batch.reduce((latest, update) => Math.max(latest, update.deadline), 0);
    for (;;) {
      const { text, contents } = await this.#read(key, deadline);
      const rejected = new Map<Update, unknown>();
      const next =
        contents && this.#encode(batch.reduce((sum, update) => applyUpdate(sum, update, rejected), contents));
      if (next && next.text !== text && !(await this.#swap(key, text, next, deadline))) continue;
      for (const update of batch) {
        if (rejected.has(update)) update.reject(rejected.get(update));
        else update.resolve(next !== undefined);
      }
      return;
    }
  }

  /** Does not recheck expiry: the session was live when the request opened it, and opening counts as activity. */
  async #read(
    key: string,
    deadline: number,
  ): Promise<{ text?: string; contents?: SessionContents; tombstone?: Tombstone }> {
    const text = await this.#callStore(deadline, () => this.store.read(key));
    if (text === undefined) return {};
    const record = decodeRecord(key, text, Date.now());
    if (record instanceof Error) return { text };
    return 'contents' in record ? { text, contents: record.contents } : { text, tombstone: record };
  }

  /** Writes a key that no other request knows yet, so a failed swap is an error rather than a conflict to retry. */
  async #put(key: string, expected: string | undefined, next: StoredSession | undefined, deadline: number) {
    if (!(await this.#swap(key, expected, next, deadline))) throw new Error('it refused a new session');
  }

  #swap(key: string, expected: string | undefined, next: StoredSession | undefined, deadline: number) {
    return this.#callStore(deadline, () => this.store.swap(key, expected, next));
  }

  #callStore<T>(deadline: number, call: () => T | Promise<T>): Promise<T> {
    if (performance.now() >= deadline) throw timeoutError();
    return withDeadline(deadline, call());
  }

  #encode(contents: SessionContents): StoredSession {
    const lifetime = hasPersistentData(contents) ? this.lifetime : Math.min(this.lifetime, FLASH_LIFETIME);
    return encodeRecord({ expires: Date.now() + lifetime, contents });
  }
}

function encodeTombstone(successor?: string): StoredSession {
  const ended = Date.now();
  return encodeRecord({ expires: ended + TOMBSTONE_LIFETIME, ended, successor });
}

/**
 * Applies one update of a batch. If it exceeds the size limit or has timed out (its request already got a 503), it is
 * recorded in `rejected` and skipped, so the rest of the batch still succeeds.
 */
function applyUpdate(contents: SessionContents, update: Update, rejected: Map<Update, unknown>): SessionContents {
  try {
    if (performance.now() >= update.deadline) throw timeoutError();
    const next = applyEdits(contents, update.edits);
    checkSize(next);
    return next;
  } catch (error) {
    rejected.set(update, error);
    return contents;
  }
}
