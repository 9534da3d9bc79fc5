import { applyEdits, checkSize, lifetimeOf, type SessionContents, type SessionEdit } from './contents.js';
import { noteEnding } from './endings.js';
import { STORE_TIMEOUT, timeoutError } from './failures.js';
import { randomId } from './ids.js';
import { OwnerIndex } from './owner-index.js';
import { decodeRecord, encodeRecord, encodeTombstone, type SessionRecord } from './record.js';
import type { SessionStore, StoredSession } from './store.js';
import { type Decision, TimedStore } from './timed-store.js';
import { type QueuedChange, WriteQueue } from './write-queue.js';

/** How many processes a record remembers the last write of. */
const MAX_WRITERS = 16;
/** How many of an owner's sessions are ended at once. */
const REVOCATION_BATCH = 8;

type Update = QueuedChange<readonly SessionEdit[]>;

/** What became of an attempt to end a session. `absent` and `spared` say that there was nothing to end. */
interface Ending {
  readonly outcome: 'ended' | 'endedElsewhere' | 'absent' | 'spared';
  readonly key: string;
  readonly owner?: string | undefined;
}

/** Ends a session on behalf of its owner, unless it is excepted or has since been given to another owner. */
interface Revocation {
  readonly owner: string;
  readonly except: readonly string[];
}

/**
 * Makes the transitions of `states.ts` with the store's compare-and-swap. Deadlines are `performance.now()` timestamps.
 * A write does not recheck expiry: the session was live when the request opened it, and opening counts as activity.
 */
export class SessionRepository {
  readonly store: SessionStore;
  readonly lifetime: number;
  readonly #owners: OwnerIndex;
  readonly #updates = new WriteQueue<readonly SessionEdit[], boolean>((...args) => this.#writeBatch(...args));
  /** Parallel logins see the same surplus, and must not all end it. */
  readonly #evicting = new Set<string>();
  readonly #writer = `${randomId(6)}.`;
  #writeCount = 0;

  constructor(store: SessionStore, lifetime: number) {
    this.store = store;
    this.lifetime = lifetime;
    this.#owners = new OwnerIndex(store, 2 * lifetime);
  }

  /** Stores a new session. Returns false if `endSessions()` ended it first. */
  async create(key: string, contents: SessionContents, deadline: number): Promise<boolean> {
    return this.#put(key, undefined, await this.#prepare(key, contents, deadline), deadline);
  }

  /** Applies edits to the latest contents, and returns whether the session is still live. */
  update(key: string, edits: readonly SessionEdit[], deadline: number): Promise<boolean> {
    return this.#updates.add(key, edits, deadline);
  }

  /**
   * Moves a session to a new key and returns whether it was still live. The new record is written before the tombstone,
   * so a crash in between leaves the old record intact.
   */
  async move(key: string, successor: string, edits: readonly SessionEdit[], deadline: number): Promise<boolean> {
    let written: StoredSession | undefined;
    let formerOwner: string | undefined;
    const hasMoved = await new TimedStore(this.store, deadline).change(key, async (text) => {
      const record = readable(key, text);
      if (record?.state !== 'live') return { result: record?.successor === successor };
      formerOwner = record.contents.owner;
      const moved = { ...applyEdits(record.contents, edits), listed: undefined, writes: undefined };
      checkSize(moved);
      const next = await this.#prepare(successor, moved, deadline, key);
      if (!(await this.#put(successor, written?.text, next, deadline))) return { result: false };
      written = next;
      return { result: true, write: encodeTombstone({ successor }) };
    });
    if (hasMoved) noteEnding(key);
    else if (written) await this.#put(successor, written.text, undefined, deadline);
    if (hasMoved && formerOwner) await this.#owners.remove(formerOwner, [key], deadline);
    return hasMoved;
  }

  /** Ends a session, or its successor if it has moved. Returns false if another request had already ended it. */
  async end(key: string, deadline: number): Promise<boolean> {
    const ending = await this.#end(key, deadline);
    if (ending.owner) await this.#owners.remove(ending.owner, [ending.key], deadline);
    return ending.outcome !== 'endedElsewhere';
  }

  /** Whether `endSessions()` has ended the session. */
  async isRevoked(key: string, deadline: number): Promise<boolean> {
    const record = readable(key, await new TimedStore(this.store, deadline).read(key));
    return record?.state === 'ended' && record.isRevoked;
  }

  /** Ends an owner's sessions and returns how many were live. Each step has the whole store timeout to itself. */
  async revoke(revocation: Revocation): Promise<number> {
    const deadline = () => performance.now() + STORE_TIMEOUT;
    const keys = await this.#owners.keysOf(revocation.owner, deadline());
    const endings: Ending[] = [];
    while (endings.length < keys.length) {
      const batch = keys.slice(endings.length, endings.length + REVOCATION_BATCH);
      endings.push(...(await Promise.all(batch.map((key) => this.#end(key, deadline(), revocation)))));
    }
    const dead = keys.filter((_, index) => endings[index]!.outcome !== 'spared');
    if (dead.length > 0) await this.#owners.remove(revocation.owner, dead, deadline());
    return new Set(endings.filter(({ outcome }) => outcome === 'ended').map(({ key }) => key)).size;
  }

  /** Ends the oldest sessions of an owner who has too many. What it fails to do falls to the next login. */
  async #evict(surplus: readonly string[], revocation: Revocation, deadline: number): Promise<void> {
    const keys = surplus.filter((key) => !revocation.except.includes(key) && !this.#evicting.has(key));
    for (const key of keys) this.#evicting.add(key);
    const endings = await Promise.allSettled(keys.map((key) => this.#end(key, deadline, revocation)));
    const dead = keys.filter((_, index) => endings[index]!.status === 'fulfilled');
    if (dead.length > 0) await this.#owners.remove(revocation.owner, dead, deadline);
    for (const key of keys) this.#evicting.delete(key);
  }

  /** An absent key gets a tombstone too, which stops a login that has listed its session but not yet written it. */
  async #end(key: string, deadline: number, revocation?: Revocation): Promise<Ending> {
    if (revocation?.except.includes(key)) return { outcome: 'spared', key };
    let attempt: Decision<Ending> | undefined;
    const ending = await new TimedStore(this.store, deadline).change<Ending>(key, async (text) => {
      if (attempt && text === attempt.write?.text) return { result: attempt.result };
      const record = readable(key, text);
      if (record?.state === 'moved') return { result: await this.#end(record.successor, deadline, revocation) };
      if (record?.state === 'ended') return { result: { outcome: 'endedElsewhere', key } };
      // A listed session without an owner counts as owned: release 0.1 drops the field when it rewrites a record.
      const owner = record?.contents.owner;
      if (revocation && owner && owner !== revocation.owner) return { result: { outcome: 'spared', key } };
      const outcome = record && record.expires > Date.now() ? 'ended' : 'absent';
      const write = encodeTombstone({ isRevoked: revocation !== undefined });
      return (attempt = { result: { outcome, key, owner }, write });
    });
    if (ending === attempt?.result) noteEnding(key);
    return ending;
  }

  /** The record carries a mark of each process's last write, because an edit such as a count must not run twice. */
  async #writeBatch(key: string, batch: readonly Update[], deadline: number): Promise<boolean> {
    const mark = this.#writer + (++this.#writeCount).toString(36);
    const failures = new Map<Update, unknown>();
    const isLive = await new TimedStore(this.store, deadline).change(key, async (text) => {
      const record = readable(key, text);
      if (record?.state !== 'live') return { result: false };
      const { writes = [] } = record.contents;
      if (writes.includes(mark)) return { result: true };
      failures.clear();
      const next = batch.reduce((contents, update) => applyUpdate(contents, update, failures), record.contents);
      if (failures.size === batch.length) return { result: true };
      next.writes = [mark, ...writes.filter((other) => !other.startsWith(this.#writer))].slice(0, MAX_WRITERS);
      return { result: true, write: await this.#prepare(key, next, deadline) };
    });
    for (const [update, error] of failures) update.reject(error);
    return isLive;
  }

  /** Writes a key that no browser knows yet. Returns false if `endSessions()` has put a tombstone there. */
  #put(key: string, expected: string | undefined, next: StoredSession | undefined, deadline: number): Promise<boolean> {
    let attempts = 0;
    return new TimedStore(this.store, deadline).changeFrom(key, expected, (text) => {
      if (text === next?.text || text !== expected) return { result: text === next?.text };
      if (++attempts > 2) throw new Error('it refused a new session');
      return { result: true, write: next ?? null };
    });
  }

  /**
   * Encodes a live record. An owned session is first listed for two lifetimes, and again whenever its listing would
   * outlast it by less than half a lifetime. That margin allows for clocks that differ.
   */
  async #prepare(key: string, contents: SessionContents, deadline: number, formerKey = key): Promise<StoredSession> {
    const now = Date.now();
    const { owner } = contents;
    if (owner !== undefined && (contents.listed ?? 0) < now + 1.5 * this.lifetime) {
      contents.listed = Math.ceil(now + 2 * this.lifetime);
      const surplus = await this.#owners.add(owner, key, contents.listed, deadline);
      await this.#evict(surplus, { owner, except: [key, formerKey] }, deadline);
    }
    return encodeRecord(contents, now + lifetimeOf(contents, this.lifetime));
  }
}

/** A corrupt record counts as none. The request that opened it has reported it. */
function readable(key: string, text: string | undefined): SessionRecord | undefined {
  const record = text === undefined ? undefined : decodeRecord(key, text, Date.now());
  return record instanceof Error ? undefined : record;
}

/**
 * Applies one update of a batch. If it exceeds the size limit or has timed out (its request already got a 503), it is
 * recorded in `failures` and skipped, so the rest of the batch still succeeds.
 */
function applyUpdate(contents: SessionContents, update: Update, failures: Map<Update, unknown>): SessionContents {
  try {
    if (performance.now() >= update.deadline) throw timeoutError();
    const next = applyEdits(contents, update.change);
    checkSize(next);
    return next;
  } catch (error) {
    failures.set(update, error);
    return contents;
  }
}
