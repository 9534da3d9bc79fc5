import { promisify } from 'node:util';
import { BothwaysError } from '../../common/errors.js';
import { isRecord } from '../../common/options.js';
import type { Exchange } from '../../http/exchange.js';
import { ignoreMissing } from '../clients/files.js';

type Data = Record<string, unknown>;
type HostContext = {
  session?: unknown;
  sessionID?: string;
  sessionStore?: { get(id: string, done: (error: unknown, found: unknown) => void): void };
};
type KoaContext = { cookies: { set(...args: unknown[]): unknown }; res: { headersSent: boolean } };
type KoaCommitter = { commit(options?: object): Promise<void> };

/** A common interface to the session of koa-session or express-session. */
export abstract class HostSession {
  protected readonly context: HostContext;
  protected readonly exchange: Exchange;

  constructor(context: HostContext, exchange: Exchange) {
    this.context = context;
    this.exchange = exchange;
  }

  abstract readonly id: string | undefined;
  /** Whether the whole session is stored in the cookie, with no server-side store. */
  abstract readonly isInCookie: boolean;
  abstract save(): Promise<void>;
  /** Saves the same values under a new id. */
  abstract regenerate(): Promise<void>;
  abstract destroy(): Promise<void>;
  /** Call after a failed save. Stops the library from retrying the store when the response is sent. */
  abstract abandon(): void;
  /** Whether the library uses the key itself, or would not save it. */
  protected abstract isReserved(key: string): boolean;

  /** The library's session object, or `{}` once destroyed. Not cached, because both libraries replace the object. */
  get data(): Data {
    return isRecord(this.context.session) ? this.context.session : {};
  }

  entries(): [string, unknown][] {
    return Object.entries(this.data).filter(([key]) => !this.isReserved(key));
  }

  canHold(key: string): boolean {
    const { data } = this;
    return !this.isReserved(key) && (!(key in data) || Object.prototype.propertyIsEnumerable.call(data, key));
  }

  protected method(name: string): ((...args: unknown[]) => unknown) | undefined {
    const { data } = this;
    return typeof data[name] === 'function' ? data[name].bind(data) : undefined;
  }
}

class KoaSession extends HostSession {
  #isAbandoned = false;

  get isInCookie(): boolean {
    return this.id === undefined;
  }

  get id(): string | undefined {
    return this.data.externalKey as string | undefined;
  }

  async save(): Promise<void> {
    await this.#commit(this.method('manuallyCommit'));
  }

  async regenerate(): Promise<void> {
    await this.#commit(this.method('regenerate'));
  }

  async destroy(): Promise<void> {
    const commit = this.method('manuallyCommit');
    this.context.session = null;
    await this.#commit(commit);
  }

  abandon(): void {
    this.#isAbandoned = true;
    this.#skipCommits(() => true);
  }

  protected isReserved(key: string): boolean {
    return key === 'isNew' || key.startsWith('_');
  }

  /**
   * Skips koa-session's automatic commit whenever `shouldSkip` returns true. koa-session has no per-request switch for
   * that, so this patches its internal session context, which it keeps under a symbol on `ctx`.
   */
  #skipCommits(shouldSkip: () => boolean): void {
    const committer = Object.getOwnPropertySymbols(this.context)
      .map((symbol) => Reflect.get(this.context, symbol) as unknown)
      .find((value) => isRecord(value) && 'initFromExternal' in value) as KoaCommitter | undefined;
    if (committer === undefined) return;
    const original = Object.getPrototypeOf(committer) as KoaCommitter;
    committer.commit = async (options) => {
      if (options !== undefined || !shouldSkip()) await original.commit.call(committer, options);
    };
  }

  /**
   * Commits now, and suppresses the redundant commit that koa-session makes when its middleware returns. That commit
   * would wait for the store with no timeout, and would throw if a handler had already sent the response.
   */
  async #commit(commit: (() => unknown) | undefined): Promise<void> {
    this.#isAbandoned = false;
    this.#skipCommits(() => false);
    await commit?.();
    const state = () => JSON.stringify([this.context.session, this.data.maxAge]);
    const saved = state();
    this.#skipCommits(() => this.#isAbandoned || state() === saved);
    const { cookies, res } = this.context as KoaContext;
    if (!res.headersSent) return;
    const set = cookies.set.bind(cookies);
    cookies.set = (...args) => (this.exchange.hasResponded ? cookies : set(...args));
  }
}

class ExpressSession extends HostSession {
  readonly isInCookie = false;

  get id(): string | undefined {
    return this.context.sessionID;
  }

  /** Saves explicitly, because express-session would otherwise save only after the headers are sent. */
  async save(): Promise<void> {
    if (!(await this.#hasEnded())) await this.#call('save');
  }

  async regenerate(): Promise<void> {
    if (await this.#hasEnded()) return;
    const entries = this.entries();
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
    const wasLoaded = sessionID !== undefined && this.exchange.headers.cookie?.includes(`${sessionID}.`);
    if (!wasLoaded || !sessionStore) return false;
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

export function hostSessionOf(exchange: Exchange): HostSession {
  const context = exchange.hostContext as { session?: unknown } | undefined;
  if (context?.session !== undefined) {
    return context === exchange.native.req ? new ExpressSession(context, exchange) : new KoaSession(context, exchange);
  }
  throw new BothwaysError(
    'E_NO_HOST_SESSION',
    'hostSessions() found no session on this request. Add koa-session or express-session to the app, ' +
      'before the router. If it is there, its store is disconnected, or its cookie is for another path.',
  );
}
