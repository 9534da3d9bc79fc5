import { BothwaysError, describe } from '../common/errors.js';
import { fieldOf } from '../common/field-path.js';
import { markToken } from '../common/token.js';
import type { Exchange } from '../http/exchange.js';
import type { ResponseHead } from '../http/lifecycle.js';
import type { SessionBackend } from './backend.js';
import { isBackground, isNavigation, isPage } from './background.js';
import {
  type FailedSubmission,
  FLASH_LIFETIME,
  type Flash,
  isEmptySession,
  type SessionContents,
  type SessionEdit,
  setValue,
  sizeOf,
} from './contents.js';
import { errorsOfField, trimSubmission } from './failed-submission.js';
import { needsStoreError, tooLateError } from './failures.js';
import { isValidToken } from './first-tokens.js';
import { ownerKeyOf, randomId, tokenOf } from './ids.js';
import { cloneJson, toJsonValue } from './json-value.js';
import { KeyUpdate } from './key-update.js';
import { SaveScheduler } from './save-scheduler.js';
import { SizeBudget } from './size-budget.js';
import { ACCEPTS_TOKEN, CONTENTS, FLASH_FORM, JOIN, PREVIOUS_URL, STORED_TOKEN } from './symbols.js';

const MAX_URL_LENGTH = 2048;

/**
 * One visitor's session, from `request.session()`. Changes are visible at once within the request, and are saved before
 * the response headers are sent.
 *
 * @example
 * const session = await request.session();
 * session.set('visits', session.get('visits', 0) + 1);
 */
export class Session {
  readonly #backend: SessionBackend;
  readonly #scheduler = new SaveScheduler((exchange, head) => this.#save(exchange, head));
  readonly #size = new SizeBudget();
  /** The calls of `update` that the next write will save. */
  readonly #updates: KeyUpdate<unknown>[] = [];
  /** A failure that the app may not have seen, and that must replace the response. */
  #failure: ErrorOptions | undefined;
  /** Ids of flash values from earlier requests that this request has not consumed. */
  readonly #unconsumedIds = new Set<string>();
  /** Ids of consumed flash values, which the next save removes. */
  #consumedIds: string[] = [];
  /** This request's URL, if it is a candidate for the previous URL that `back()` redirects to. */
  #pageUrl: string | undefined;

  /** @internal Sessions come from `request.session()`. */
  constructor(backend: SessionBackend, exchange: Exchange, publicPath: string) {
    const { flash, form, previous } = backend.contents;
    this.#backend = backend;
    this[JOIN](exchange);
    for (const { id } of flash.values()) this.#unconsumedIds.add(id);
    if (form) this.#unconsumedIds.add(form.id);
    // A page navigation consumes every flash value, read or not. A background request consumes only those it reads.
    if (!isBackground(exchange)) {
      this.#consumedIds = [...this.#unconsumedIds];
      this.#unconsumedIds.clear();
    }
    const url = exchange.method === 'GET' && isNavigation(exchange) ? urlOf(exchange, publicPath) : undefined;
    if (url !== previous) this.#pageUrl = url;
    if (backend.isTouchDue || this.#consumedIds.length > 0 || (backend.exists && this.#pageUrl))
      this.#scheduler.schedule();
  }

  /**
   * The session id. Treat it like a password and keep it out of logs. It is stable from the first change until
   * `regenerate()` or `destroy()`.
   */
  get id(): string {
    return this.#backend.id;
  }

  /**
   * Returns a copy of a value or flash value, or `undefined` if the key is not set. Mutating the copy does not change
   * the session: call `set` again.
   *
   * @example
   * const cart = session.get<string[]>('cart');
   */
  get<Value = unknown>(key: string): Value | undefined;
  /** Returns a copy of a value or flash value, or `fallback` if the key is not set. */
  get<Value>(key: string, fallback: Value): Value;
  get(key: string, fallback?: unknown): unknown {
    const value = this.#read(key);
    return value === undefined ? fallback : cloneJson(value);
  }

  /** Whether the key has a value or a flash value. */
  has(key: string): boolean {
    return this.#read(key) !== undefined;
  }

  /** Returns a copy of all values and flash values. Form errors, old input and the CSRF token are not included. */
  all(): Record<string, unknown> {
    const { values, flash } = this.#backend.contents;
    return Object.fromEntries([...values.keys(), ...flash.keys()].map((key) => [key, this.get(key)]));
  }

  /**
   * Stores a value as JSON, so a `Date` comes back as a string. Setting `undefined` removes the key.
   *
   * @throws `E_SESSION_KEY` if the key is not a string, or is reserved in the host's session.
   * @throws `E_SESSION_VALUE` if JSON cannot represent the value, such as a function, `NaN`, a `Map` or a cycle.
   * @throws `E_SESSION_TOO_LARGE` if the session would exceed 256 KB.
   * @throws `E_SESSION_TOO_LATE` if the response has been sent and the session is new or uses `hostSessions()`.
   * @example
   * session.set('user', { id: 7, name: 'Amy' });
   */
  set(key: string, value: unknown): void {
    if (value === undefined) return this.remove(key);
    const json = toJsonValue(checkKey(key), value);
    this.#add(key, json, (contents) => setValue(contents, key, json));
  }

  /**
   * Changes one value atomically, across requests and processes. `change` gets a copy of the value, and returns the new
   * one, or `undefined` to remove it. It runs at once, and again if another request has changed the value by the time
   * of saving, so it must be synchronous and safe to repeat. Awaiting is optional: it saves the session there and then,
   * and gives the value that was stored.
   *
   * @throws What `change` throws, and the same errors as `set`.
   * @throws `E_SESSION_UNSUPPORTED` with `hostSessions()`.
   * @example
   * const attempts = await session.update<number>('attempts', (count = 0) => count + 1);
   */
  update<Value = unknown>(key: string, change: (value: Value | undefined) => Value): Promise<Value>;
  /** Changes one value atomically, and removes it if `change` returns `undefined`. */
  update<Value = unknown>(
    key: string,
    change: (value: Value | undefined) => Value | undefined,
  ): Promise<Value | undefined>;
  update(key: string, change: (value: unknown) => unknown): Promise<unknown> {
    if (!this.#backend.isAtomic) throw needsStoreError('session.update()');
    const save = () => this.#scheduler.saveEarly((exchange) => this.#writeEarly(exchange));
    const update = new KeyUpdate(checkKey(key), this.#read(key), change, save);
    this.#add(key, update.firstResult, update.edit);
    this.#updates.push(update);
    return update;
  }

  /**
   * Removes a value or flash value, if there is one.
   *
   * @throws `E_SESSION_KEY` if the key is not a string.
   */
  remove(key: string): void {
    checkKey(key);
    this.#change((contents) => setValue(contents, key, undefined));
  }

  /**
   * Returns a value or flash value and removes it. Returns `undefined` if the key is not set. Parallel requests may
   * each get the value; to give it to only one, await `update`.
   */
  consume<Value = unknown>(key: string): Value | undefined;
  /** Returns a value or flash value and removes it. Returns `fallback` if the key is not set. */
  consume<Value>(key: string, fallback: Value): Value;
  consume(key: string, fallback?: unknown): unknown {
    const value = this.get(key, fallback);
    const { values, flash } = this.#backend.contents;
    const id = flash.get(key)?.id;
    if (id !== undefined) this.#change((latest) => latest.flash.get(key)?.id === id && latest.flash.delete(key));
    else if (values.has(key)) this.remove(key);
    return value;
  }

  /**
   * Stores a value for the next request that opens the session, where `get` reads it. An unread flash value expires
   * after five minutes. Throws the same errors as `set`.
   *
   * @example
   * session.flash('notice', 'Saved.');
   */
  flash(key: string, value: unknown): void {
    if (value === undefined) return this.remove(key);
    const entry = newFlash(toJsonValue(checkKey(key), value));
    this.#add(key, entry, ({ values, flash }) => {
      values.delete(key);
      flash.set(key, entry);
    });
  }

  /** Keeps the current flash values, form errors and old input for one more request. */
  reflash(): void {
    const { flash, form } = this.#backend.contents;
    for (const [key, { id, value }] of flash) {
      const entry = newFlash(value);
      this.#change((latest) => {
        if (!latest.values.has(key) && (latest.flash.get(key)?.id ?? id) === id) latest.flash.set(key, entry);
      });
    }
    if (form === undefined) return;
    const entry = newFlash(form.value);
    this.#change((latest) => {
      if ((latest.form ?? form).id === form.id) latest.form = entry;
    });
  }

  /** Returns the validation messages of the form that just failed, by field. Empty if no form failed. */
  errors(): Record<string, string[]>;
  /** Returns the validation messages of one field, or `[]`. Name a nested field `address.city` or `address[city]`. */
  errors(field: string): string[];
  errors(field?: string): Record<string, string[]> | string[] {
    const form = this.#readForm();
    return field === undefined ? cloneJson(form.errors) : errorsOfField(form, field);
  }

  /**
   * Returns the submitted value of a field in the form that just failed validation, or `undefined`. Name a nested field
   * `address.city` or `address[city]`. Files and secrets such as passwords are never kept.
   */
  old<Value = unknown>(field: string): Value | undefined;
  /**
   * Returns the submitted value of a field in the form that just failed validation, or `fallback`.
   *
   * @example
   * html`<input name="email" value="${session.old('email', '')}">`;
   */
  old<Value>(field: string, fallback: Value): Value;
  old(field: string, fallback?: unknown): unknown {
    const value = fieldOf(this.#readForm().old, field);
    return value === undefined ? fallback : cloneJson(value);
  }

  /**
   * Returns the token to send in a `_csrf` field or an `X-CSRF-Token` header. Starts the session if there is none yet.
   *
   * @throws `E_SESSION_TOO_LATE` if the response has been sent and a first token can no longer be saved.
   */
  csrfToken(): string {
    if (!this.#backend.contents.csrf) {
      this.#assertCanSave();
      this.#change((contents) => {
        contents.csrf = true;
      });
    }
    return tokenOf(this.id);
  }

  /**
   * Gives the session a new id and CSRF token, and keeps its values. Call it at login to prevent session fixation.
   * Awaiting it is optional.
   *
   * @throws `E_SESSION_TOO_LATE` if the response has been sent.
   * @example
   * await session.regenerate();
   * session.set('user', user.id);
   */
  regenerate(): Promise<void> {
    if (this.#scheduler.hasResponded) throw tooLateError('regenerate the session');
    this.#backend.regenerate();
    this.#scheduler.schedule();
    return Promise.resolve();
  }

  /**
   * Says which user the session belongs to, so that `router.endSessions(id)` can end it. Call it at login. The owner
   * stays through `regenerate()`, and goes with `destroy()`.
   *
   * @throws `E_SESSION_OWNER` if `id` is neither a non-empty string nor an integer.
   * @throws `E_SESSION_UNSUPPORTED` with `hostSessions()`.
   * @example
   * await session.regenerate();
   * session.set('user', user.id);
   * session.setOwner(user.id);
   */
  setOwner(id: string | number | bigint): void {
    if (!this.#backend.isAtomic) throw needsStoreError('session.setOwner()');
    const owner = ownerKeyOf(id);
    if (this.#backend.contents.owner === owner) return;
    this.#assertCanSave();
    this.#change((contents) => {
      contents.owner = owner;
      contents.listed = undefined;
    });
  }

  /** Ends the session, as at logout. A later `set` or `flash` starts a new session. Awaiting it is optional. */
  destroy(): Promise<void> {
    this.#backend.destroy();
    this.#scheduler.schedule();
    return this.#scheduler.settled();
  }

  /** @internal The public path and query of the last page that opened this session. */
  get [PREVIOUS_URL](): string | undefined {
    return this.#backend.contents.previous;
  }

  /** @internal The CSRF token, if one has been issued. Never starts a session. */
  get [STORED_TOKEN](): string | undefined {
    return this.#backend.contents.csrf ? this.csrfToken() : undefined;
  }

  /** @internal Whether a request may use this CSRF token. Never starts a session. */
  [ACCEPTS_TOKEN](token: string): boolean {
    const own = this[STORED_TOKEN];
    return own !== undefined && isValidToken(token, own, this.#backend.contents);
  }

  /** @internal The raw contents, for the test client. Reading them consumes no flash values. */
  get [CONTENTS](): SessionContents {
    return this.#backend.contents;
  }

  /** @internal Flashes the data behind `errors()` and `old()`. Drops old input that does not fit in the session. */
  [FLASH_FORM](errors: Record<string, string[]>, old: Record<string, unknown>): void {
    const maxBytes = this.#backend.maxBytesWithForm - sizeOf({ ...this.#backend.contents, form: undefined });
    const entry = newFlash(trimSubmission(cloneJson({ errors, old }), maxBytes));
    this.#assertCanSave();
    this.#size.reset();
    this.#change((contents) => {
      contents.form = entry;
    });
  }

  /** @internal Registers another exchange of the same request, so that its response also saves the session. */
  [JOIN](exchange: Exchange): void {
    this.#scheduler.join(exchange);
  }

  #read(key: string): unknown {
    const { values, flash } = this.#backend.contents;
    const entry = flash.get(key);
    return entry ? this.#consumeFlash(entry) : values.get(key);
  }

  #readForm(): FailedSubmission {
    const { form } = this.#backend.contents;
    return form ? this.#consumeFlash(form) : { errors: {}, old: {} };
  }

  #consumeFlash<Value>({ id, value }: Flash<Value>): Value {
    if (this.#unconsumedIds.delete(id)) {
      this.#consumedIds.push(id);
      this.#scheduler.schedule();
    }
    return value;
  }

  #add(key: string, entry: unknown, edit: SessionEdit): void {
    this.#assertCanSave();
    this.#size.spend(this.#backend.contents, key, entry, edit);
    this.#change(edit);
  }

  #assertCanSave(): void {
    if (this.#scheduler.hasResponded && !this.#backend.canSaveLate) throw tooLateError('start or change this session');
  }

  #change(edit: SessionEdit): void {
    this.#backend.change(edit);
    this.#scheduler.schedule();
  }

  async #save(exchange: Exchange, head: ResponseHead | undefined): Promise<void> {
    const backend = this.#backend;
    const pageUrl = this.#pageUrl;
    this.#pageUrl = undefined;
    if (this.#consumedIds.length > 0) backend.housekeep(removeFlashEdit(new Set(this.#consumedIds.splice(0))));
    if (
      pageUrl !== undefined &&
      head &&
      isPage(exchange, head) &&
      (backend.exists || !isEmptySession(backend.contents))
    ) {
      backend.housekeep((contents) => {
        contents.previous = pageUrl;
      });
    }
    await this.#write(exchange);
    const failure = this.#failure;
    this.#failure = undefined;
    if (failure) throw failure.cause;
  }

  /** Even if the app catches the failure of an awaited `update`, the other changes in that write are lost. */
  #writeEarly(exchange: Exchange): Promise<void> {
    return this.#write(exchange).catch((cause: unknown) => void (this.#failure = { cause }));
  }

  async #write(exchange: Exchange): Promise<void> {
    const backend = this.#backend;
    const updates = this.#updates.splice(0);
    try {
      await backend.save(exchange);
    } catch (error) {
      for (const update of updates) update.fail(error);
      throw error;
    }
    for (const update of updates) {
      // A value that was never taken from the store must not look as if it had been.
      if (backend.isSuperseded) update.rebase(undefined);
      update.publish(backend.contents);
      this.#failure ??= update.unseenFailure;
    }
  }
}

declare module '../http/request.js' {
  interface FeatureTypes {
    session: Session;
  }
}

markToken(Session, 'Session');

function urlOf({ querystring }: Exchange, path: string): string | undefined {
  const url = querystring === '' ? path : `${path}?${querystring}`;
  return url.length > MAX_URL_LENGTH ? undefined : url;
}

function checkKey(key: unknown): string {
  if (typeof key === 'string') return key;
  throw new BothwaysError('E_SESSION_KEY', `A session key must be a string, not ${describe(key)}.`);
}

function newFlash<Value>(value: Value): Flash<Value> {
  return { value, id: randomId(6), until: Date.now() + FLASH_LIFETIME };
}

function removeFlashEdit(ids: ReadonlySet<string>): SessionEdit {
  return (contents) => {
    for (const [key, { id }] of contents.flash) if (ids.has(id)) contents.flash.delete(key);
    if (contents.form && ids.has(contents.form.id)) contents.form = undefined;
  };
}
