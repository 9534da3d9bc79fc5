import { isBothwaysError } from '../common/errors.js';
import type { Exchange } from '../http/exchange.js';
import type { SessionBackend } from './backend.js';
import { isBackground } from './background.js';
import { type Contents, type Edit, edited, emptyContents, isEmpty, ROOM_WITH_FORM } from './contents.js';
import type { SessionCookie } from './cookie.js';
import { STORE_TIMEOUT, storeFailure, tooLate, unavailable } from './failures.js';
import { keyOf, randomId } from './ids.js';
import type { SessionRecord } from './record.js';
import type { SessionRepository } from './repository.js';

/** A session that is only read is written at most this often, or ten times in its lifetime. */
const TOUCH_INTERVAL = 60_000;

/** What the store had for the id in the request's cookie. */
export interface LoadedSession {
  readonly id: string;
  readonly record: SessionRecord;
}

/** What a request has done to its session since it was last saved. */
interface Unsaved {
  readonly edits: Edit[];
  isAskedFor: boolean;
  /** The id of the stored session that it has destroyed. */
  destroyed?: string | undefined;
}

/** Keeps one request's session in a store, and its id in a cookie. */
export class StoreBackend implements SessionBackend {
  readonly roomWithForm = ROOM_WITH_FORM;
  contents: Contents;
  isTouchDue = false;
  readonly #repository: SessionRepository;
  readonly #cookie: SessionCookie;
  #timeLeft: number;
  #id: string | undefined;
  /** The id that the store knows the session by. After `regenerate()` it is not `#id`. */
  #storedId: string | undefined;
  /** Set if another request has ended or replaced the session. Then the client's cookie is not ours to write. */
  #isOutdated: 'for good' | 'unless it regenerates' | undefined;
  #unsaved: Unsaved | undefined;

  /** `waited` is how long the reading took. */
  constructor(
    repository: SessionRepository,
    cookie: SessionCookie,
    exchange: Exchange,
    found: LoadedSession | undefined,
    waited: number,
  ) {
    this.#repository = repository;
    this.#cookie = cookie;
    this.#timeLeft = STORE_TIMEOUT - waited;
    if (found && 'contents' in found.record) {
      this.#id = this.#storedId = found.id;
      this.contents = found.record.contents;
      this.isTouchDue = Date.now() - (this.contents.renewed ?? 0) >= Math.min(TOUCH_INTERVAL, repository.lifetime / 10);
      return;
    }
    this.contents = emptyContents();
    if (found && 'ended' in found.record) {
      if (exchange.receivedAt < found.record.ended) this.#isOutdated = 'for good';
      else if (isBackground(exchange)) this.#isOutdated = 'unless it regenerates';
    }
  }

  get id(): string {
    return (this.#id ??= randomId());
  }

  get exists(): boolean {
    return this.#storedId !== undefined;
  }

  get canSaveLate(): boolean {
    return this.exists || this.#isOutdated !== undefined;
  }

  change(edit: Edit): void {
    edit(this.contents);
    this.#note(true).edits.push(edit);
  }

  tidy(edit: Edit): void {
    this.#note(false).edits.push(edit);
  }

  regenerate(): void {
    this.#id = undefined;
    // A client whose new cookie never arrived must be able to log in again, also by fetch.
    if (this.#isOutdated === 'unless it regenerates') this.#isOutdated = undefined;
    this.#note(true);
  }

  destroy(): void {
    this.#unsaved = { edits: [], isAskedFor: true, destroyed: this.#unsaved?.destroyed ?? this.#storedId };
    this.#id = this.#storedId = undefined;
    this.contents = emptyContents();
  }

  async save(exchange: Exchange): Promise<void> {
    const unsaved = this.isTouchDue ? this.#note(false) : this.#unsaved;
    const deadline = performance.now() + (exchange.hasResponded ? STORE_TIMEOUT : this.#timeLeft);
    this.#unsaved = undefined;
    if (unsaved === undefined || this.#isOutdated) return;
    try {
      if (this.#storedId === undefined) await this.#start(unsaved, exchange, deadline);
      else await this.#carryOn(this.#storedId, unsaved, exchange, deadline);
    } catch (error) {
      if (isBothwaysError(error) && error.code.startsWith('E_SESSION_TOO_')) throw error;
      if (unsaved.isAskedFor) throw unavailable(error, exchange);
      exchange.report(storeFailure(error));
    } finally {
      this.isTouchDue = false;
      this.#timeLeft = deadline - performance.now();
    }
  }

  #note(isAskedFor: boolean): Unsaved {
    this.#unsaved ??= { edits: [], isAskedFor };
    this.#unsaved.isAskedFor ||= isAskedFor;
    return this.#unsaved;
  }

  async #start({ edits, destroyed }: Unsaved, exchange: Exchange, deadline: number): Promise<void> {
    const contents = edited(emptyContents(), [...edits, renew]);
    const id = isEmpty(contents) ? undefined : this.id;
    const saved = this.contents;
    if (destroyed !== undefined && !(await this.#repository.end(keyOf(destroyed), deadline))) {
      this.#isOutdated = 'for good';
      return;
    }
    if (id === undefined) {
      if (destroyed !== undefined && !exchange.hasResponded) this.#cookie.write(exchange, null);
      return;
    }
    if (exchange.hasResponded) throw tooLate('start a session');
    await this.#repository.create(keyOf(id), contents, deadline);
    this.#stored(id, exchange, saved);
  }

  async #carryOn(storedId: string, { edits }: Unsaved, exchange: Exchange, deadline: number): Promise<void> {
    const { id } = this;
    const isMoving = id !== storedId;
    const saved = this.contents;
    if ((isMoving || this.isTouchDue) && !exchange.hasResponded) edits.push(renew);
    if (isMoving && exchange.hasResponded) throw tooLate('regenerate the session');
    const exists = isMoving
      ? await this.#repository.move(keyOf(storedId), keyOf(id), edits, deadline)
      : await this.#repository.update(keyOf(id), edits, deadline);
    if (!exists) this.#isOutdated = 'for good';
    else if (isMoving || this.isTouchDue) this.#stored(id, exchange, saved);
  }

  /** If the contents are no longer those that were saved, `destroy()` was called during the write. */
  #stored(id: string, exchange: Exchange, saved: Contents): void {
    if (saved === this.contents) this.#storedId = id;
    else this.#note(true).destroyed = id;
    if (!exchange.hasResponded) this.#cookie.write(exchange, id);
  }
}

function renew(contents: Contents): void {
  contents.renewed = Date.now();
}
