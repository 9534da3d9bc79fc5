import { decodeOwnerRecord, encodeOwnerRecord, type Listings } from './record.js';
import type { SessionStore } from './store.js';
import { TimedStore } from './timed-store.js';
import { WriteQueue } from './write-queue.js';

type ListingsEdit = (listings: Listings) => void;

/**
 * Lists each owner's sessions in one more record of the session store. A session is listed before it is written, so the
 * list may name sessions that do not exist, but never lacks one that does.
 */
export class OwnerIndex {
  readonly #store: SessionStore;
  readonly #queue: WriteQueue<ListingsEdit, void>;

  constructor(store: SessionStore) {
    this.#store = store;
    this.#queue = new WriteQueue((owner, batch, deadline) =>
      new TimedStore(store, deadline).change(owner, (text) => {
        const listings = decodeOwnerRecord(owner, text, Date.now());
        for (const { change } of batch) change(listings);
        const next = encodeOwnerRecord(listings);
        return { result: undefined, write: next?.text === text ? undefined : next };
      }),
    );
  }

  async keysOf(owner: string, deadline: number): Promise<string[]> {
    return [...decodeOwnerRecord(owner, await new TimedStore(this.#store, deadline).read(owner), 0).keys()];
  }

  /** Lists a session until the given time, or for longer if it already is. */
  add(owner: string, key: string, until: number, deadline: number): Promise<void> {
    return this.#queue.add(owner, (listings) => listings.set(key, Math.max(until, listings.get(key) ?? 0)), deadline);
  }

  /** Forgets sessions that have ended. A failure is ignored: such a listing does no harm, and expires by itself. */
  async remove(owner: string, keys: readonly string[], deadline: number): Promise<void> {
    const edit = (listings: Listings) => {
      for (const key of keys) listings.delete(key);
    };
    await this.#queue.add(owner, edit, deadline).catch(() => {});
  }
}
