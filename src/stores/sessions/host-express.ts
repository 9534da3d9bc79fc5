import { promisify } from 'node:util';
import { ignoreMissing } from '../clients/files.js';
import { HostSession } from './host-session.js';

/** The session of express-session. */
export class ExpressSession extends HostSession {
  readonly isInCookie = false;

  get id(): string | undefined {
    return this.context.sessionID;
  }

  get isNew(): boolean {
    return this.id !== undefined && !this.exchange.headers.cookie?.includes(`${this.id}.`);
  }

  get canRegenerate(): boolean {
    return this.method('regenerate') !== undefined || this.id === undefined || !this.context.session;
  }

  cookieBytes(): number {
    return 0;
  }

  /** Saves explicitly, because express-session would otherwise save only after the headers are sent. */
  async save(): Promise<void> {
    if (!(await this.#hasEnded())) await this.#call('save');
  }

  async regenerate(): Promise<void> {
    if (await this.#hasEnded()) return;
    const entries = this.keys().map((key) => [key, this.get(key)]);
    await this.#call('regenerate');
    Object.assign(this.data, Object.fromEntries(entries));
    if (entries.length > 0) await this.save();
  }

  destroy(): Promise<void> {
    return this.#call('destroy');
  }

  /** Also deletes the id. Otherwise express-session with `unset: 'destroy'` would destroy the stored session. */
  abandon(): void {
    delete this.context.session;
    delete this.context.sessionID;
  }

  protected isReserved(key: string): boolean {
    return key === 'cookie';
  }

  /**
   * Returns whether another request destroyed the session after it was loaded. If so, removes the session from the
   * request, because express-session would otherwise write it back.
   */
  async #hasEnded(): Promise<boolean> {
    const { sessionID, sessionStore } = this.context;
    if (sessionID === undefined || this.isNew || !sessionStore) return false;
    // By express-session's contract, a store may report a missing session as ENOENT.
    if (await ignoreMissing(promisify(sessionStore.get.bind(sessionStore))(sessionID))) return false;
    delete this.context.session;
    return true;
  }

  async #call(name: string): Promise<void> {
    const method = this.method(name);
    if (method) await promisify(method)();
  }
}

/** The session of cookie-session, which writes its cookie by itself as the headers leave, and has no id to replace. */
export class CookieSession extends HostSession {
  readonly id = undefined;
  readonly isInCookie = true;
  readonly canRegenerate = true;
  readonly #initial = JSON.stringify(this.context.session);

  get isNew(): boolean {
    return this.data.isNew === true;
  }

  cookieBytes(): number {
    const { name = 'session' } = this.context.sessionOptions!;
    return `${name as string}=${Buffer.from(JSON.stringify(this.data)).toString('base64')}`.length;
  }

  async save(): Promise<void> {}

  async regenerate(): Promise<void> {}

  async destroy(): Promise<void> {
    this.context.session = null;
  }

  abandon(): void {
    if (this.context.session !== null) this.context.session = JSON.parse(this.#initial);
  }

  protected isReserved(): boolean {
    return false;
  }
}
