import type { Awaitable } from '../common/awaitable.js';
import { timeoutError, withDeadline } from './failures.js';
import type { SessionStore, StoredSession } from './store.js';

/** What to do about a record: the result to return, once `write` has replaced the record. `null` deletes it. */
export interface Decision<Result> {
  readonly result: Result;
  readonly write?: StoredSession | null | undefined;
}

type Decide<Result> = (text: string | undefined) => Awaitable<Decision<Result>>;

/** Calls a store until a deadline, which is a `performance.now()` timestamp. */
export class TimedStore {
  readonly #store: SessionStore;
  readonly #deadline: number;

  constructor(store: SessionStore, deadline: number) {
    this.#store = store;
    this.#deadline = deadline;
  }

  read(key: string): Promise<string | undefined> {
    return this.#call(() => this.#store.read(key));
  }

  /** Reads a record, and writes what `decide` makes of it. See {@link changeFrom}. */
  async change<Result>(key: string, decide: Decide<Result>): Promise<Result> {
    return this.changeFrom(key, await this.read(key), decide);
  }

  /**
   * The compare-and-swap loop. A swap that is refused or fails may have been carried out all the same: its reply can be
   * lost, and a driver that sends it again is refused by its own first write. So `decide` is asked again about the
   * latest text, and must recognise its own write there.
   */
  async changeFrom<Result>(key: string, expected: string | undefined, decide: Decide<Result>): Promise<Result> {
    let failure: ErrorOptions | undefined;
    for (let text = expected; ; text = await this.read(key).catch((error) => Promise.reject(failure?.cause ?? error))) {
      const { result, write } = await decide(text);
      if (write === undefined) return result;
      if (failure) throw failure.cause;
      try {
        if (await this.#call(() => this.#store.swap(key, text, write ?? undefined))) return result;
      } catch (cause) {
        failure = { cause };
      }
    }
  }

  async #call<Result>(call: () => Awaitable<Result>): Promise<Result> {
    if (performance.now() >= this.#deadline) throw timeoutError();
    return withDeadline(this.#deadline, call());
  }
}
