import { BothwaysError } from '../../common/errors.js';
import type { Exchange } from '../../http/exchange.js';
import { type HostSessions, OPEN_BACKEND, type SessionBackend } from '../../session/backend.js';
import { MAX_BYTES_WITH_FORM, type SessionContents, type SessionEdit } from '../../session/contents.js';
import { withholdsCookie } from '../../session/cross-site.js';
import { reportUnavailable, STORE_TIMEOUT, storeError, tooLateError, withDeadline } from '../../session/failures.js';
import { deriveSecret, randomId } from '../../session/ids.js';
import { HostContents } from './host-contents.js';
import { CookieSession, ExpressSession } from './host-express.js';
import { KoaSession } from './host-koa.js';
import type { HostSession, HostSessionContext } from './host-session.js';

/** Browsers drop a cookie whose name and value are longer than this. */
const MAX_COOKIE_BYTES = 4096;
/** A 4 KB cookie holds 3,000 bytes before base64. The other 600 are reserved for metadata and a few messages. */
const MAX_BYTES_IN_COOKIE = 2400;

type Pending = 'change' | 'regenerate' | 'destroy';

/**
 * Stores values in the app's existing session of koa-session, express-session or cookie-session, so
 * `session.get('user')` reads `ctx.session.user` or `req.session.user`. That library's cookie and expiry apply.
 * Add its middleware before the router, or `request.session()` rejects with `E_NO_HOST_SESSION`. What the library
 * cannot do safely, such as `regenerate()` before koa-session 6.4, throws `E_SESSION_UNSUPPORTED`.
 *
 * @example
 * app.use(session({ secret }));
 * app.use(new Router({ session: { store: hostSessions() } }).middleware());
 */
export function hostSessions(): HostSessions {
  return { [OPEN_BACKEND]: (exchange) => new HostBackend(hostSessionOf(exchange), exchange) };
}

function hostSessionOf(exchange: Exchange): HostSession {
  const context = exchange.hostContext as HostSessionContext | undefined;
  if (context?.session === undefined) {
    throw new BothwaysError(
      'E_NO_HOST_SESSION',
      'hostSessions() found no session on this request. Add koa-session or express-session to the app, ' +
        'before the router. If it is there, its store is disconnected, or its cookie is for another path.',
    );
  }
  if (context !== exchange.native.req) return new KoaSession(context, exchange);
  const isCookieSession = context.sessionOptions !== undefined && context.sessionStore === undefined;
  return isCookieSession ? new CookieSession(context, exchange) : new ExpressSession(context, exchange);
}

/** Decides when and how the host's library saves its session. */
class HostBackend implements SessionBackend {
  readonly canSaveLate = false;
  readonly isTouchDue = false;
  readonly #host: HostSession;
  readonly #contents: HostContents;
  /** The serialized values at open time, used to detect changes that app code made directly. */
  readonly #initialValues: string;
  /** Whether the browser may hold a cookie that this request lacks. Only a login may replace that cookie. */
  #isBlind: boolean;
  #id: string | undefined;
  #pending: Pending | undefined;
  #isExplicit = false;
  /** Once a change has been refused, housekeeping must not save it after all. */
  #hasRefused = false;

  constructor(host: HostSession, exchange: Exchange) {
    this.#host = host;
    this.#contents = new HostContents(host, () => this.#beforeWrite());
    this.#initialValues = this.#serializedValues;
    this.#isBlind = host.isNew && withholdsCookie(exchange, host.sameSite);
  }

  get maxBytesWithForm(): number {
    return this.#host.isInCookie ? MAX_BYTES_IN_COOKIE - (this.contents.previous?.length ?? 0) : MAX_BYTES_WITH_FORM;
  }

  /** Separate from the host's id, which cookie-only sessions lack and which does not change until the save. */
  get id(): string {
    const { id } = this.#contents.metadata;
    if (typeof id === 'string') return id;
    return (this.#id ??= this.#host.id === undefined ? randomId() : deriveSecret(this.#host.id, 'id'));
  }

  get exists(): boolean {
    return this.#host.keys().length > 0;
  }

  get contents(): SessionContents {
    return this.#contents.current;
  }

  change(edit: SessionEdit): void {
    this.#isExplicit = this.#contents.apply(edit) || this.#isExplicit;
  }

  housekeep(edit: SessionEdit): void {
    if (!this.#hasRefused) this.#contents.apply(edit);
  }

  regenerate(): void {
    // A login that was set before this call must not be saved under the old id.
    if (!this.#host.canRegenerate && this.#pending !== 'destroy')
      this.#refuse(cannotRegenerateError('session.regenerate()'));
    this.#id = randomId();
    if (this.exists) this.#contents.setId(this.#id);
    if (this.#pending !== 'destroy') this.#pending = 'regenerate';
    this.#isExplicit = true;
    this.#isBlind = false;
  }

  destroy(): void {
    this.#contents.clear();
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
    // If the app's own code has set a value, the library replaces the cookie in any case.
    if (this.#isBlind && !this.#contents.hasValuesOfApp) {
      this.#contents.clear();
      if (pending === 'change') return;
    }

    this.#trim();
    const refusal = isExplicit ? this.#refusalOf(pending) : undefined;
    // A logout takes effect even if what follows it is refused.
    if (refusal && pending === 'destroy') await this.#write(() => this.#host.destroy(), isExplicit, exchange);
    if (refusal) this.#refuse(refusal);
    await this.#write(() => this.#commit(pending), isExplicit, exchange);
  }

  #commit(pending: Pending): Promise<void> {
    if (pending === 'destroy' && !this.exists) return this.#host.destroy();
    return pending === 'change' || this.#host.isInCookie ? this.#host.save() : this.#host.regenerate();
  }

  async #write(work: () => Promise<void>, isExplicit: boolean, exchange: Exchange): Promise<void> {
    try {
      await withDeadline(performance.now() + STORE_TIMEOUT, work());
    } catch (error) {
      const losesData = isExplicit || this.#serializedValues !== this.#initialValues;
      this.#host.abandon();
      if (losesData) throw reportUnavailable(error, exchange);
      exchange.report(storeError(error));
    }
  }

  /** Drops what has expired, and then what a cookie has no room for and the visitor can do without. */
  #trim(): void {
    this.#contents.prune();
    for (const name of ['previous', 'form'])
      if (this.#host.cookieBytes() > MAX_COOKIE_BYTES) delete this.#contents.metadata[name];
  }

  #refusalOf(pending: Pending): BothwaysError | undefined {
    if (pending === 'destroy' && this.exists && !this.#host.isInCookie && !this.#host.canRegenerate)
      return cannotRegenerateError('A change after session.destroy()');
    const bytes = this.#host.cookieBytes();
    if (bytes <= MAX_COOKIE_BYTES) return undefined;
    return new BothwaysError(
      'E_SESSION_TOO_LARGE',
      `The host's session cookie would be ${bytes} bytes long, and browsers drop one above ${MAX_COOKIE_BYTES}. ` +
        'Keep large data elsewhere and its id in the session, or keep sessions in a store.',
    );
  }

  #refuse(error: BothwaysError): never {
    this.#host.abandon();
    this.#pending = undefined;
    this.#hasRefused = true;
    throw error;
  }

  /** A change after the app's `session = null` starts another session, as it does after `destroy()`. */
  #beforeWrite(): string {
    if (this.#host.restart()) this.destroy();
    this.#pending ??= 'change';
    return this.id;
  }

  get #serializedValues(): string {
    return JSON.stringify([...this.contents.values]);
  }
}

function cannotRegenerateError(action: string): BothwaysError {
  return new BothwaysError(
    'E_SESSION_UNSUPPORTED',
    `${action} needs a new session id, and the host's session has no regenerate() method. ` +
      'Use koa-session 6.4 or later, or express-session, or give the router a store of its own.',
  );
}
