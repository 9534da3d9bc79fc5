import { isBothwaysError } from '../common/errors.js';
import type { Exchange } from '../http/exchange.js';
import type { SessionBackend } from './backend.js';
import { isNavigation } from './background.js';
import {
  applyEdits,
  emptyContents,
  hasValues,
  isEmptySession,
  MAX_BYTES_WITH_FORM,
  type SessionContents,
  type SessionEdit,
} from './contents.js';
import type { SessionCookie } from './cookie.js';
import { orderOf } from './endings.js';
import { reportUnavailable, revokedLoginError, STORE_TIMEOUT, storeError, tooLateError } from './failures.js';
import { adoptTokens, forgetTokens } from './first-tokens.js';
import { keyOf, randomId, tokenOf } from './ids.js';
import type { SessionRecord } from './record.js';
import type { SessionRepository } from './repository.js';
import { firstStanding, maySave, nextStanding, type SessionEvent, type Standing } from './states.js';

/** An unchanged session is renewed at most once per this interval, or per tenth of its lifetime if that is shorter. */
const TOUCH_INTERVAL = 60_000;

/** The stored record for an id in the request's cookie. */
export interface LoadedSession {
  readonly id: string;
  readonly record: SessionRecord;
}

/** In milliseconds. */
export interface LoadTiming {
  /** How long the request ran before it asked for its session. */
  readonly delay: number;
  /** How long the store read took. It counts against the store timeout. */
  readonly loadTime: number;
}

/** The request's changes since the last save. */
interface PendingChanges {
  readonly edits: SessionEdit[];
  /** Whether the app made any of the changes. If all are housekeeping, a failed save does not fail the request. */
  isExplicit: boolean;
  /** The id of the stored session that this request destroyed. */
  destroyed?: string | undefined;
}

/** For each unsaved id that `regenerate()` has handed out, the id that its session is still stored under. */
const formerIds = new Map<string, string>();

/** The keys under which the session with this id is stored, or is about to be. */
export function keysOfSession(id: string): string[] {
  return [id, formerIds.get(id) ?? id].map(keyOf);
}

/** Keeps one request's session in a store, and its id in a cookie, as far as its standing in `states.ts` allows. */
export class StoreBackend implements SessionBackend {
  readonly maxBytesWithForm = MAX_BYTES_WITH_FORM;
  readonly isAtomic = true;
  contents = emptyContents();
  isTouchDue = false;
  readonly #repository: SessionRepository;
  readonly #cookie: SessionCookie;
  #standing: Standing;
  #timeLeft: number;
  #id: string | undefined;
  /** The id that leads to the session in the store. It differs from `#id` between `regenerate()` and the next save. */
  #storedId: string | undefined;
  /** Whether the app has called neither `regenerate()` nor `destroy()`. */
  #hasFirstId = true;
  #pending: PendingChanges | undefined;

  constructor(
    repository: SessionRepository,
    cookie: SessionCookie,
    exchange: Exchange,
    loaded: LoadedSession | undefined,
    { delay, loadTime }: LoadTiming,
  ) {
    this.#repository = repository;
    this.#cookie = cookie;
    this.#timeLeft = STORE_TIMEOUT - loadTime;
    this.#standing = firstStanding(loaded?.record, {
      isCookieWithheld: () => cookie.isWithheld(exchange),
      isNavigation: () => isNavigation(exchange),
      order: () => orderOf(exchange, delay, keyOf(loaded!.id), loaded!.record),
    });
    if (loaded?.record.state === 'moved') this.#storedId = loaded.id;
    if (loaded?.record.state !== 'live') return;
    this.#id = this.#storedId = loaded.id;
    this.contents = loaded.record.contents;
    this.isTouchDue = Date.now() - (this.contents.renewed ?? 0) >= Math.min(TOUCH_INTERVAL, repository.lifetime / 10);
    if (this.contents.fresh) this.#edit(adoptTokens(cookie.readFirstTokens(exchange), loaded.id), false);
  }

  get id(): string {
    if (this.#id !== undefined) return this.#id;
    this.#id = randomId();
    if (this.#standing === 'live') formerIds.set(this.#id, this.#storedId!);
    return this.#id;
  }

  get exists(): boolean {
    return this.#standing === 'live';
  }

  get isSuperseded(): boolean {
    return this.#standing === 'superseded' || this.#standing === 'revoked';
  }

  get canSaveLate(): boolean {
    return this.exists || this.isSuperseded || !maySave(this.#standing);
  }

  change(edit: SessionEdit): void {
    this.#edit(edit, true);
  }

  housekeep(edit: SessionEdit): void {
    this.#markPending(false).edits.push(edit);
  }

  regenerate(): void {
    this.#dropId();
    this.#advance('regenerate');
    this.change(forgetTokens);
  }

  destroy(): void {
    this.#dropId();
    this.#advance('destroy');
    this.#pending = { edits: [], isExplicit: true, destroyed: this.#pending?.destroyed ?? this.#storedId };
    this.#storedId = undefined;
    this.contents = emptyContents();
  }

  async save(exchange: Exchange): Promise<void> {
    const pending = this.isTouchDue ? this.#markPending(false) : this.#pending;
    const deadline = performance.now() + (exchange.hasResponded ? STORE_TIMEOUT : this.#timeLeft);
    this.#pending = undefined;
    if (pending === undefined) return;
    const id = this.exists ? this.id : undefined;
    try {
      if (id === undefined) await this.#saveNew(pending, exchange, deadline);
      else await this.#saveExisting(id, pending, exchange, deadline);
    } catch (error) {
      if (isBothwaysError(error) && error.code.startsWith('E_SESSION_TOO_')) throw error;
      if (pending.isExplicit) throw reportUnavailable(error, exchange);
      exchange.report(storeError(error));
    } finally {
      if (id !== undefined) formerIds.delete(id);
      this.isTouchDue = false;
      this.#timeLeft = deadline - performance.now();
    }
  }

  #advance(event: SessionEvent): void {
    this.#standing = nextStanding(this.#standing, event);
  }

  #dropId(): void {
    if (this.#id !== undefined) formerIds.delete(this.#id);
    this.#id = undefined;
    this.#hasFirstId = false;
  }

  #edit(edit: SessionEdit, isExplicit: boolean): void {
    edit(this.contents);
    this.#markPending(isExplicit).edits.push(edit);
  }

  #markPending(isExplicit: boolean): PendingChanges {
    this.#pending ??= { edits: [], isExplicit };
    this.#pending.isExplicit ||= isExplicit;
    return this.#pending;
  }

  async #saveNew({ edits, destroyed }: PendingChanges, exchange: Exchange, deadline: number): Promise<void> {
    const contents = applyEdits(emptyContents(), [...edits, renew]);
    const id = isEmptySession(contents) ? undefined : this.id;
    const saved = this.contents;
    const hasLoggedOut = destroyed !== undefined && (await this.#logOut(destroyed, exchange, deadline));
    const isRevoked = this.#standing === 'revoked';
    if (isRevoked && exchange.hasResponded) return;
    if (isRevoked && hasValues(contents) && !this.#hasFirstId) exchange.report(revokedLoginError());
    if (hasValues(contents)) this.#advance('hasValues');
    if (!maySave(this.#standing)) {
      // A login may yet follow an early save, and must then bring these changes along.
      if (!this.isSuperseded && saved === this.contents) this.#markPending(false).edits.unshift(...edits);
      return;
    }
    if (id === undefined) {
      if (hasLoggedOut && !exchange.hasResponded) this.#cookie.replace(exchange, null);
      return;
    }
    if (exchange.hasResponded) throw tooLateError('start a session');
    if (contents.csrf && this.#hasFirstId && this.#cookie.keepsFirstTokens) contents.fresh = true;
    if (!(await this.#repository.create(keyOf(id), contents, deadline))) return this.#advance('lost');
    this.#afterWrite(id, saved);
    if (!exchange.hasResponded) this.#cookie.replace(exchange, id, contents.fresh && tokenOf(id));
  }

  /** Also ends the sessions of the request's other cookies of that name, one of which would otherwise count next. */
  async #logOut(id: string, exchange: Exchange, deadline: number): Promise<boolean> {
    const hasEnded = await this.#repository.end(keyOf(id), deadline);
    for (const other of this.#cookie.read(exchange))
      if (other !== id) await this.#repository.end(keyOf(other), deadline);
    const isRevoked = !hasEnded && (await this.#repository.isRevoked(keyOf(id), deadline));
    this.#advance(hasEnded ? 'loggedOut' : isRevoked ? 'revoked' : 'loggedOutElsewhere');
    return hasEnded || isRevoked;
  }

  async #saveExisting(id: string, { edits }: PendingChanges, exchange: Exchange, deadline: number): Promise<void> {
    const storedId = this.#storedId!;
    const isMoving = id !== storedId;
    const saved = this.contents;
    if ((isMoving || this.isTouchDue) && !exchange.hasResponded) edits.push(renew);
    if (isMoving && exchange.hasResponded) throw tooLateError('regenerate the session');
    const isLive = isMoving
      ? await this.#repository.move(keyOf(storedId), keyOf(id), edits, deadline)
      : await this.#repository.update(keyOf(id), edits, deadline);
    if (!isLive) return this.#afterLoss(storedId, edits, exchange, deadline);
    this.#afterWrite(id, saved);
    if (exchange.hasResponded) return;
    if (isMoving) this.#cookie.replace(exchange, id);
    else if (this.isTouchDue) this.#cookie.renew(exchange, id);
  }

  /** The request may itself have called `endSessions()`, and flashed a message that says so. */
  async #afterLoss(storedId: string, edits: SessionEdit[], exchange: Exchange, deadline: number): Promise<void> {
    if (!(await this.#repository.isRevoked(keyOf(storedId), deadline))) return this.#advance('lost');
    this.#advance('revoked');
    this.#id = this.#storedId = undefined;
    await this.#saveNew({ edits, isExplicit: true }, exchange, deadline);
  }

  /** If `contents` is no longer the `saved` object, `destroy()` ran during the write, and must end this record too. */
  #afterWrite(id: string, saved: SessionContents): void {
    this.#advance('stored');
    if (saved === this.contents) {
      this.#storedId = id;
    } else {
      this.#advance('destroy');
      this.#markPending(true).destroyed = id;
    }
  }
}

function renew(contents: SessionContents): void {
  contents.renewed = Date.now();
}
