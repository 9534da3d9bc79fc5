import { decodeOwnerRecord, encodeOwnerRecord, type Listings } from './record.js';
import type { SessionStore } from './store.js';
import { TimedStore } from './timed-store.js';
import { WriteQueue } from './write-queue.js';

/** A client that logs in for every call and never logs out must not grow the record for ever. This is about 80 KB. */
const MAX_SESSIONS = 1000;

type ListingsEdit = (listings: Listings) => void;

/**
 * Lists each owner's sessions in one more record of the session store. A session is listed before it is written, so the
 * list may name sessions that do not exist, but never lacks one that does.
 */
export class OwnerIndex {
  readonly #store: SessionStore;
  readonly #term: number;
  readonly #queue: WriteQueue<ListingsEdit, Listings>;

  /** `term` is how long a listing lasts, in milliseconds. */
  constructor(store: SessionStore, term: number) {
    this.#store = store;
    this.#term = term;
    this.#queue = new WriteQueue((owner, batch, deadline) =>
      new TimedStore(store, deadline).change(owner, (text) => {
        const listings = this.#decode(owner, text, Date.now());
        for (const { change } of batch) change(listings);
        const next = encodeOwnerRecord(listings);
        return { result: listings, write: next?.text === text ? undefined : next };
      }),
    );
  }

  async keysOf(owner: string, deadline: number): Promise<string[]> {
    return [...this.#decode(owner, await new TimedStore(this.#store, deadline).read(owner), 0).keys()];
  }

  /**
   * Lists a session until the given time, or for longer if it already is. Returns the sessions that exceed the limit,
   * the oldest listing first. They stay listed until the caller has ended and removed them.
   */
  async add(owner: string, key: string, until: number, deadline: number): Promise<string[]> {
    const edit = (listings: Listings) => listings.set(key, Math.max(until, listings.get(key) ?? 0));
    const listings = await this.#queue.add(owner, edit, deadline);
    if (listings.size <= MAX_SESSIONS) return [];
    return [...listings.keys()].sort((a, b) => listings.get(a)! - listings.get(b)!).slice(0, -MAX_SESSIONS);
  }

  /** Forgets sessions that have ended. A failure is ignored: such a listing does no harm, and expires by itself. */
  async remove(owner: string, keys: readonly string[], deadline: number): Promise<void> {
    const edit = (listings: Listings) => {
      for (const key of keys) listings.delete(key);
    };
    await this.#queue.add(owner, edit, deadline).catch(() => {});
  }

  /** A damaged record must not lock its owner out, so the keys that are still legible start a new one. */
  #decode(owner: string, text: string | undefined, now: number): Listings {
    const listings = decodeOwnerRecord(text, now);
    if (listings) return listings;
    process.emitWarning(
      `The stored list of an owner's sessions, ${owner}, is damaged and will be rebuilt. ` +
        'endSessions() may miss sessions of that owner that are open now. Find out what else writes to the store.',
      { code: 'BOTHWAYS_SESSION_LIST_DAMAGED' },
    );
    const until = Math.ceil(Date.now() + this.#term);
    return new Map(text?.match(/[\da-f]{64}/g)?.map((key) => [key, until]));
  }
}
