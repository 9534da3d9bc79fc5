import { isBothwaysError } from '../common/errors.js';
import type { Exchange } from '../http/exchange.js';
import type { SessionBackend } from './backend.js';
import { isBackground } from './background.js';
import {
  applyEdits,
  emptyContents,
  isEmpty,
  MAX_BYTES_WITH_FORM,
  type SessionContents,
  type SessionEdit,
} from './contents.js';
import type { SessionCookie } from './cookie.js';
import { reportUnavailable, STORE_TIMEOUT, storeError, tooLateError } from './failures.js';
import { keyOf, randomId } from './ids.js';
import type { SessionRecord } from './record.js';
import type { SessionRepository } from './repository.js';

/** An unchanged session is renewed at most once per this interval, or per tenth of its lifetime if that is shorter. */
const TOUCH_INTERVAL = 60_000;

/** The stored record for the id in the request's cookie. */
export interface LoadedSession {
  readonly id: string;
  readonly record: SessionRecord;
}

/** The request's changes since the last save. */
interface PendingChanges {
  readonly edits: SessionEdit[];
  /** Whether the app made any of the changes. If all are housekeeping, a failed save does not fail the request. */
  isExplicit: boolean;
  /** The id of the stored session that this request destroyed. */
  destroyed?: string | undefined;
}

/** Keeps one request's session in a store, and its id in a cookie. */
export class StoreBackend implements SessionBackend {
  readonly maxBytesWithForm = MAX_BYTES_WITH_FORM;
  contents: SessionContents;
  isTouchDue = false;
  readonly #repository: SessionRepository;
  readonly #cookie: SessionCookie;
  #timeLeft: number;
  #id: string | undefined;
  /** The id that the session is stored under. It differs from `#id` between `regenerate()` and the next save. */
  #storedId: string | undefined;
  /**
   * Set if another request destroyed or regenerated the session. This request then saves nothing and must not overwrite
   * the client's cookie.
   */
  #staleness: 'permanent' | 'until-regenerated' | undefined;
  #pending: PendingChanges | undefined;

  /** `loadTime` is how long the store read took, in milliseconds. It counts against the store timeout. */
  constructor(
    repository: SessionRepository,
    cookie: SessionCookie,
    exchange: Exchange,
    loaded: LoadedSession | undefined,
    loadTime: number,
  ) {
    this.#repository = repository;
    this.#cookie = cookie;
    this.#timeLeft = STORE_TIMEOUT - loadTime;
    if (loaded && 'contents' in loaded.record) {
      this.#id = this.#storedId = loaded.id;
      this.contents = loaded.record.contents;
      this.isTouchDue = Date.now() - (this.contents.renewed ?? 0) >= Math.min(TOUCH_INTERVAL, repository.lifetime / 10);
      return;
    }
    this.contents = emptyContents();
    if (loaded && 'ended' in loaded.record) {
      if (exchange.receivedAt < loaded.record.ended) this.#staleness = 'permanent';
      else if (isBackground(exchange)) this.#staleness = 'until-regenerated';
    }
  }

  get id(): string {
    return (this.#id ??= randomId());
  }

  get exists(): boolean {
    return this.#storedId !== undefined;
  }

  get canSaveLate(): boolean {
    return this.exists || this.#staleness !== undefined;
  }

  change(edit: SessionEdit): void {
    edit(this.contents);
    this.#markPending(true).edits.push(edit);
  }

  housekeep(edit: SessionEdit): void {
    this.#markPending(false).edits.push(edit);
  }

  regenerate(): void {
    this.#id = undefined;
    // If the new cookie never reached the client, logging in again must still work, even from a background fetch.
    if (this.#staleness === 'until-regenerated') this.#staleness = undefined;
    this.#markPending(true);
  }

  destroy(): void {
    this.#pending = { edits: [], isExplicit: true, destroyed: this.#pending?.destroyed ?? this.#storedId };
    this.#id = this.#storedId = undefined;
    this.contents = emptyContents();
  }

  async save(exchange: Exchange): Promise<void> {
    const pending = this.isTouchDue ? this.#markPending(false) : this.#pending;
    const deadline = performance.now() + (exchange.hasResponded ? STORE_TIMEOUT : this.#timeLeft);
    this.#pending = undefined;
    if (pending === undefined || this.#staleness) return;
    try {
      if (this.#storedId === undefined) await this.#saveNew(pending, exchange, deadline);
      else await this.#saveExisting(this.#storedId, pending, exchange, deadline);
    } catch (error) {
      if (isBothwaysError(error) && error.code.startsWith('E_SESSION_TOO_')) throw error;
      if (pending.isExplicit) throw reportUnavailable(error, exchange);
      exchange.report(storeError(error));
    } finally {
      this.isTouchDue = false;
      this.#timeLeft = deadline - performance.now();
    }
  }

  #markPending(isExplicit: boolean): PendingChanges {
    this.#pending ??= { edits: [], isExplicit };
    this.#pending.isExplicit ||= isExplicit;
    return this.#pending;
  }

  async #saveNew({ edits, destroyed }: PendingChanges, exchange: Exchange, deadline: number): Promise<void> {
    const contents = applyEdits(emptyContents(), [...edits, renew]);
    const id = isEmpty(contents) ? undefined : this.id;
    const saved = this.contents;
    if (destroyed !== undefined && !(await this.#repository.end(keyOf(destroyed), deadline))) {
      this.#staleness = 'permanent';
      return;
    }
    if (id === undefined) {
      if (destroyed !== undefined && !exchange.hasResponded) this.#cookie.write(exchange, null);
      return;
    }
    if (exchange.hasResponded) throw tooLateError('start a session');
    await this.#repository.create(keyOf(id), contents, deadline);
    this.#afterWrite(id, exchange, saved);
  }

  async #saveExisting(
    storedId: string,
    { edits }: PendingChanges,
    exchange: Exchange,
    deadline: number,
  ): Promise<void> {
    const { id } = this;
    const isMoving = id !== storedId;
    const saved = this.contents;
    if ((isMoving || this.isTouchDue) && !exchange.hasResponded) edits.push(renew);
    if (isMoving && exchange.hasResponded) throw tooLateError('regenerate the session');
    const exists = isMoving
      ? await this.#repository.move(keyOf(storedId), keyOf(id), edits, deadline)
      : await this.#repository.update(keyOf(id), edits, deadline);
    if (!exists) this.#staleness = 'permanent';
    else if (isMoving || this.isTouchDue) this.#afterWrite(id, exchange, saved);
  }

  /**
   * Records a successful write and sets the cookie. If `contents` is no longer the `saved` object, `destroy()` ran
   * during the write, so the next save must destroy the new record.
   */
  #afterWrite(id: string, exchange: Exchange, saved: SessionContents): void {
    if (saved === this.contents) this.#storedId = id;
    else this.#markPending(true).destroyed = id;
    if (!exchange.hasResponded) this.#cookie.write(exchange, id);
  }
}

function renew(contents: SessionContents): void {
  contents.renewed = Date.now();
}
