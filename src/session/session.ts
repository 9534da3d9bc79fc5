import { BothwaysError, describe } from '../common/errors.js';
import { fieldOf } from '../common/field-path.js';
import { markToken } from '../common/token.js';
import type { Exchange } from '../http/exchange.js';
import type { ResponseHead } from '../http/lifecycle.js';
import type { SessionBackend } from './backend.js';
import { isBackground } from './background.js';
import {
  type Contents,
  checkSize,
  type Edit,
  edited,
  FLASH_LIFETIME,
  type Flash,
  isEmpty,
  type RefusedForm,
  sizeOf,
} from './contents.js';
import { tooLate } from './failures.js';
import { derive, randomId } from './ids.js';
import { copyOfValue, toJsonValue } from './json-value.js';
import { errorsOfField, fitted } from './refused-form.js';
import { SaveScheduler } from './save-scheduler.js';
import { CONTENTS, FLASH_FORM, JOIN, PREVIOUS_URL, STORED_TOKEN } from './symbols.js';

const MAX_URL_LENGTH = 2048;

/**
 * What the server remembers of one visitor. Changes are saved before the response leaves.
 *
 * @example
 * const session = await request.session();
 * session.set('visits', session.get('visits', 0) + 1);
 */
export class Session {
  readonly #backend: SessionBackend;
  readonly #scheduler = new SaveScheduler((exchange, head) => this.#save(exchange, head));
  /** The ids of the flash values that earlier requests left, and that this one has not used up. */
  readonly #unused: string[] = [];
  /** The ids of those that it has used up, until that is saved. */
  #used: string[] = [];
  /** This request's URL, if it may become the one that `back()` returns to. */
  #page: string | undefined;

  /** @internal Sessions come from `request.session()`. */
  constructor(backend: SessionBackend, exchange: Exchange, publicPath: string) {
    const { flash, form, previous } = backend.contents;
    this.#backend = backend;
    this[JOIN](exchange);
    for (const { id } of flash.values()) this.#unused.push(id);
    if (form) this.#unused.push(form.id);
    if (!isBackground(exchange)) {
      this.#used = this.#unused.splice(0);
      const url = exchange.method === 'GET' ? urlOf(exchange, publicPath) : undefined;
      if (url !== previous) this.#page = url;
    }
    if (backend.isTouchDue || this.#used.length > 0 || (backend.exists && this.#page)) this.#scheduler.schedule();
  }

  /** As secret as a password. It lasts from the first change until `regenerate()` or `destroy()`. */
  get id(): string {
    return this.#backend.id;
  }

  /** A copy of a value or a flash value. To change it, `set` it again. */
  get<Value = unknown>(key: string): Value | undefined;
  get<Value>(key: string, fallback: Value): Value;
  get(key: string, fallback?: unknown): unknown {
    const value = this.#read(key);
    return value === undefined ? fallback : copyOfValue(value);
  }

  has(key: string): boolean {
    return this.#read(key) !== undefined;
  }

  /** The values and flash values, without what the router keeps for itself. */
  all(): Record<string, unknown> {
    const { values, flash } = this.#backend.contents;
    return Object.fromEntries([...values.keys(), ...flash.keys()].map((key) => [key, this.get(key)]));
  }

  /** Keeps a value as JSON would, so a Date comes back as a string. `undefined` removes the key. */
  set(key: string, value: unknown): void {
    if (value === undefined) return this.remove(key);
    const kept = toJsonValue(checkKey(key), value);
    this.#add(key, ({ values, flash }) => {
      flash.delete(key);
      values.set(key, kept);
    });
  }

  remove(key: string): void {
    checkKey(key);
    this.#change(({ values, flash }) => {
      flash.delete(key);
      values.delete(key);
    });
  }

  /** Gets a value and removes it. */
  consume<Value = unknown>(key: string): Value | undefined;
  consume<Value>(key: string, fallback: Value): Value;
  consume(key: string, fallback?: unknown): unknown {
    const value = this.get(key, fallback);
    const { values, flash } = this.#backend.contents;
    const id = flash.get(key)?.id;
    if (id !== undefined) this.#change(forgetting([id]));
    else if (values.has(key)) this.remove(key);
    return value;
  }

  /** Keeps a value for the next request only, where `get` reads it. */
  flash(key: string, value: unknown): void {
    if (value === undefined) return this.remove(key);
    const entry = newFlash(toJsonValue(checkKey(key), value));
    this.#add(key, ({ values, flash }) => {
      values.delete(key);
      flash.set(key, entry);
    });
  }

  /** Keeps the flash values, errors and old input of this request for one more. */
  reflash(): void {
    const { flash, form } = this.#backend.contents;
    for (const [key, { id, value }] of flash) {
      const entry = newFlash(value);
      this.#change((now) => {
        if (!now.values.has(key) && (now.flash.get(key)?.id ?? id) === id) now.flash.set(key, entry);
      });
    }
    if (form === undefined) return;
    const entry = newFlash(form.value);
    this.#change((now) => {
      if ((now.form ?? form).id === form.id) now.form = entry;
    });
  }

  /** Why the last form was refused: the messages of each field, or of one. */
  errors(): Record<string, string[]>;
  errors(field: string): string[];
  errors(field?: string): Record<string, string[]> | string[] {
    const form = this.#readForm();
    return field === undefined ? copyOfValue(form.errors) : errorsOfField(form, field);
  }

  /** What a field of the refused form held. A nested one is `address.city` or `address[city]`. */
  old<Value = unknown>(field: string): Value | undefined;
  old<Value>(field: string, fallback: Value): Value;
  old(field: string, fallback?: unknown): unknown {
    const value = fieldOf(this.#readForm().old, field);
    return value === undefined ? fallback : copyOfValue(value);
  }

  /** The token for a `_csrf` field or an `X-CSRF-Token` header. Asking for it starts the session. */
  csrfToken(): string {
    if (!this.#backend.contents.csrf) {
      this.#checkInTime();
      this.#change((contents) => {
        contents.csrf = true;
      });
    }
    return derive(this.id, 'csrf');
  }

  /** Gives the session a new id and CSRF token, and keeps its values. Call it at login. Awaiting it is optional. */
  regenerate(): Promise<void> {
    if (this.#scheduler.hasResponded) throw tooLate('regenerate the session');
    this.#backend.regenerate();
    this.#scheduler.schedule();
    return Promise.resolve();
  }

  /** Ends the session. What is set or flashed afterwards starts a new one. Awaiting it is optional. */
  destroy(): Promise<void> {
    this.#backend.destroy();
    this.#scheduler.schedule();
    return this.#scheduler.settled();
  }

  /** @internal The public path and query of the last page that opened this session. */
  get [PREVIOUS_URL](): string | undefined {
    return this.#backend.contents.previous;
  }

  /** @internal The CSRF token, if one has been handed out. */
  get [STORED_TOKEN](): string | undefined {
    return this.#backend.contents.csrf ? this.csrfToken() : undefined;
  }

  /** @internal What it holds, for the test client. Looking uses nothing up. */
  get [CONTENTS](): Contents {
    return this.#backend.contents;
  }

  /** @internal Flashes what `errors` and `old` read. Old values that the session has no room for are left out. */
  [FLASH_FORM](errors: Record<string, string[]>, old: Record<string, unknown>): void {
    const room = this.#backend.roomWithForm - sizeOf({ ...this.#backend.contents, form: undefined });
    const entry = newFlash(fitted(copyOfValue({ errors, old }), room));
    this.#add('the errors of a form', (contents) => {
      contents.form = entry;
    });
  }

  /** @internal Lets one more exchange of the same request save the session. */
  [JOIN](exchange: Exchange): void {
    this.#scheduler.join(exchange);
  }

  #read(key: string): unknown {
    const { values, flash } = this.#backend.contents;
    const entry = flash.get(key);
    return entry ? this.#use(entry) : values.get(key);
  }

  #readForm(): RefusedForm {
    const { form } = this.#backend.contents;
    return form ? this.#use(form) : { errors: {}, old: {} };
  }

  #use<Value>({ id, value }: Flash<Value>): Value {
    const index = this.#unused.indexOf(id);
    if (index !== -1) {
      this.#used.push(...this.#unused.splice(index, 1));
      this.#scheduler.schedule();
    }
    return value;
  }

  #add(key: string, edit: Edit): void {
    this.#checkInTime();
    checkSize(edited(this.#backend.contents, [edit]), key);
    this.#change(edit);
  }

  #checkInTime(): void {
    if (this.#scheduler.hasResponded && !this.#backend.canSaveLate) throw tooLate('start or change this session');
  }

  #change(edit: Edit): void {
    this.#backend.change(edit);
    this.#scheduler.schedule();
  }

  #save(exchange: Exchange, head: ResponseHead | undefined): Promise<void> {
    const backend = this.#backend;
    const page = this.#page;
    this.#page = undefined;
    if (this.#used.length > 0) backend.tidy(forgetting(this.#used.splice(0)));
    const isShown = head !== undefined && !head.isAttachment && (head.status < 300 || head.status === 304);
    if (page !== undefined && isShown && (backend.exists || !isEmpty(backend.contents))) {
      backend.tidy((contents) => {
        contents.previous = page;
      });
    }
    return backend.save(exchange);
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

function forgetting(ids: readonly string[]): Edit {
  return (contents) => {
    for (const [key, { id }] of contents.flash) if (ids.includes(id)) contents.flash.delete(key);
    if (contents.form && ids.includes(contents.form.id)) contents.form = undefined;
  };
}
