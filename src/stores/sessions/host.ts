import { BothwaysError, describe } from '../../common/errors.js';
import { isRecord } from '../../common/options.js';
import type { Exchange } from '../../http/exchange.js';
import { type HostSessions, OPEN_BACKEND, type SessionBackend } from '../../session/backend.js';
import {
  applyEdits,
  emptyContents,
  fromFields,
  MAX_BYTES_WITH_FORM,
  type SessionContents,
  type SessionEdit,
  toFields,
} from '../../session/contents.js';
import { reportUnavailable, STORE_TIMEOUT, storeError, tooLateError, withDeadline } from '../../session/failures.js';
import { deriveSecret, randomId } from '../../session/ids.js';
import { type HostSession, hostSessionOf } from './host-session.js';

/** The key in the host's session that holds the router's own data, such as flash values. */
const METADATA_KEY = 'bothways';
const FORMAT = 1;
/** A 4 KB cookie holds 3,000 bytes before base64. The other 600 are reserved for metadata and a few messages. */
const MAX_BYTES_IN_COOKIE = 2400;

/**
 * Stores values in the app's existing koa-session or express-session session, so `session.get('user')` reads
 * `ctx.session.user` or `req.session.user`. That library's cookie and expiry settings apply. Add its middleware before
 * the router, or `request.session()` rejects with `E_NO_HOST_SESSION`.
 *
 * @example
 * app.use(session({ secret }));
 * app.use(new Router({ session: { store: hostSessions() } }).middleware());
 */
export function hostSessions(): HostSessions {
  return { [OPEN_BACKEND]: (exchange) => new HostBackend(hostSessionOf(exchange)) };
}

/** Reads and writes the host's session without keeping a copy, because app code may change it at any time. */
class HostBackend implements SessionBackend {
  readonly canSaveLate = false;
  readonly isTouchDue = false;
  readonly #host: HostSession;
  /** The serialized values at open time, used to detect changes that app code made directly. */
  readonly #initialValues: string;
  #id: string | undefined;
  #pending: 'change' | 'regenerate' | 'destroy' | undefined;
  #isExplicit = false;

  constructor(host: HostSession) {
    this.#host = host;
    this.#initialValues = this.#serializedValues;
  }

  get maxBytesWithForm(): number {
    return this.#host.isInCookie ? MAX_BYTES_IN_COOKIE - (this.contents.previous?.length ?? 0) : MAX_BYTES_WITH_FORM;
  }

  /** Separate from the host's id, which cookie-only sessions lack and which does not change until the save. */
  get id(): string {
    const { id } = this.#metadata;
    if (typeof id === 'string') return id;
    return (this.#id ??= this.#host.id === undefined ? randomId() : deriveSecret(this.#host.id, 'id'));
  }

  get exists(): boolean {
    return this.#host.entries().length > 0;
  }

  get contents(): SessionContents {
    const contents = fromFields(this.#metadata, Date.now()) ?? emptyContents();
    for (const [key, value] of this.#host.entries()) if (key !== METADATA_KEY) contents.values.set(key, value);
    return contents;
  }

  change(edit: SessionEdit): void {
    this.#isExplicit = this.#apply(edit) || this.#isExplicit;
  }

  housekeep(edit: SessionEdit): void {
    this.#apply(edit);
  }

  regenerate(): void {
    this.#id = randomId();
    if (this.exists) this.#host.data[METADATA_KEY] = { ...this.#metadata, v: FORMAT, id: this.#id };
    if (this.#pending !== 'destroy') this.#pending = 'regenerate';
    this.#isExplicit = true;
  }

  destroy(): void {
    for (const [key] of this.#host.entries()) delete this.#host.data[key];
    this.#id = randomId();
    this.#pending = 'destroy';
    this.#isExplicit = true;
  }

  async save(exchange: Exchange): Promise<void> {
    const pending = this.#pending;
    const isExplicit = this.#isExplicit;
    this.#pending = undefined;
    this.#isExplicit = false;
    if (pending === undefined || (exchange.hasResponded && !isExplicit)) return;
    if (exchange.hasResponded) throw tooLateError("change the host's session");
    try {
      await withDeadline(performance.now() + STORE_TIMEOUT, this.#write(pending));
    } catch (error) {
      const losesData = isExplicit || this.#serializedValues !== this.#initialValues;
      this.#host.abandon();
      if (losesData) throw reportUnavailable(error, exchange);
      exchange.report(storeError(error));
    }
  }

  async #write(pending: 'change' | 'regenerate' | 'destroy'): Promise<void> {
    if (pending === 'destroy' && !this.exists) return this.#host.destroy();
    await (pending === 'change' ? this.#host.save() : this.#host.regenerate());
  }

  get #serializedValues(): string {
    return JSON.stringify(this.#host.entries().filter(([key]) => key !== METADATA_KEY));
  }

  get #metadata(): Record<string, unknown> {
    const metadata = this.#host.data[METADATA_KEY];
    return isRecord(metadata) && metadata.v === FORMAT ? metadata : {};
  }

  /** Applies an edit to the host's session and returns whether anything changed. */
  #apply(edit: SessionEdit): boolean {
    const { data } = this.#host;
    const before = this.contents;
    const after = applyEdits(before, [edit]);
    const changed = [...after.values].filter(([key, value]) => before.values.get(key) !== value);
    const removed = [...before.values.keys()].filter((key) => !after.values.has(key));
    if (changed.length + removed.length === 0 && serializeMetadata(before) === serializeMetadata(after)) return false;
    for (const [key] of changed) {
      if (key !== METADATA_KEY && this.#host.canHold(key)) continue;
      throw new BothwaysError(
        'E_SESSION_KEY',
        `The key ${describe(key)} is reserved in the host's session. Choose another.`,
      );
    }
    for (const key of removed) delete data[key];
    for (const [key, value] of changed) data[key] = value;
    data[METADATA_KEY] = { v: FORMAT, id: this.id, ...JSON.parse(serializeMetadata(after)) };
    this.#pending ??= 'change';
    return true;
  }
}

function serializeMetadata(contents: SessionContents): string {
  return JSON.stringify(toFields({ ...contents, values: new Map() }));
}
