import { promisify } from 'node:util';
import { BothwaysError } from '../../common/errors.js';
import { isRecord } from '../../common/options.js';
import type { Exchange } from '../../http/exchange.js';
import { unlessMissing } from '../clients/files.js';

type Data = Record<string, unknown>;
type Holder = {
  session?: unknown;
  sessionID?: string;
  sessionStore?: { get(id: string, done: (error: unknown, found: unknown) => void): void };
};
type KoaHolder = { cookies: { set(...args: unknown[]): unknown }; res: { headersSent: boolean } };
type KoaCommitter = { commit(options?: object): Promise<void> };

/** What koa-session and express-session have in common. */
export abstract class HostSession {
  protected readonly holder: Holder;
  protected readonly exchange: Exchange;

  constructor(holder: Holder, exchange: Exchange) {
    this.holder = holder;
    this.exchange = exchange;
  }

  abstract readonly id: string | undefined;
  /** Whether all of the session travels in the cookie. */
  abstract readonly isInCookie: boolean;
  abstract save(): Promise<void>;
  /** Saves the same values under a new id. */
  abstract regenerate(): Promise<void>;
  abstract destroy(): Promise<void>;
  /** After a failure: keeps the library from trying the store again as the response leaves. */
  abstract giveUp(): void;
  /** Whether the library uses the key itself, or would not save it. */
  protected abstract isReserved(key: string): boolean;

  /** Looked up each time, since both libraries replace the object. Once they have destroyed it, it is empty. */
  get data(): Data {
    return isRecord(this.holder.session) ? this.holder.session : {};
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
  #hasGivenUp = false;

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
    this.holder.session = null;
    await this.#commit(commit);
  }

  giveUp(): void {
    this.#hasGivenUp = true;
    this.#skipCommits(() => true);
  }

  protected isReserved(key: string): boolean {
    return key === 'isNew' || key.startsWith('_');
  }

  /** koa-session has no switch for this in one request. It keeps the object that commits under a symbol of `ctx`. */
  #skipCommits(isNeedless: () => boolean): void {
    const committer = Object.getOwnPropertySymbols(this.holder)
      .map((symbol) => Reflect.get(this.holder, symbol) as unknown)
      .find((value) => isRecord(value) && 'initFromExternal' in value) as KoaCommitter | undefined;
    if (committer === undefined) return;
    const original = Object.getPrototypeOf(committer) as KoaCommitter;
    committer.commit = async (options) => {
      if (options !== undefined || !isNeedless()) await original.commit.call(committer, options);
    };
  }

  /**
   * koa-session commits once more as its middleware returns. That would wait for the store without a time limit, and
   * throw if a handler has responded by itself.
   */
  async #commit(commit: (() => unknown) | undefined): Promise<void> {
    this.#hasGivenUp = false;
    this.#skipCommits(() => false);
    await commit?.();
    const state = () => JSON.stringify([this.holder.session, this.data.maxAge]);
    const saved = state();
    this.#skipCommits(() => this.#hasGivenUp || state() === saved);
    const { cookies, res } = this.holder as KoaHolder;
    if (!res.headersSent) return;
    const set = cookies.set.bind(cookies);
    cookies.set = (...args) => (this.exchange.hasResponded ? cookies : set(...args));
  }
}

class ExpressSession extends HostSession {
  readonly isInCookie = false;

  get id(): string | undefined {
    return this.holder.sessionID;
  }

  /** Left to itself, express-session saves after the headers have gone. */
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

  /** Without the id too, or with `unset: 'destroy'` express-session would end the session. */
  giveUp(): void {
    delete this.holder.session;
    delete this.holder.sessionID;
  }

  protected isReserved(key: string): boolean {
    return key === 'cookie';
  }

  /** Drops a session that another request has ended since it was loaded. express-session would write it back. */
  async #hasEnded(): Promise<boolean> {
    const { sessionID, sessionStore } = this.holder;
    const wasLoaded = sessionID !== undefined && this.exchange.headers.cookie?.includes(`${sessionID}.`);
    if (!wasLoaded || !sessionStore) return false;
    // By express-session's contract, a store may report a missing session as ENOENT.
    if (await unlessMissing(promisify(sessionStore.get.bind(sessionStore))(sessionID))) return false;
    delete this.holder.session;
    return true;
  }

  async #call(name: string): Promise<void> {
    const method = this.method(name);
    if (method) await promisify(method)();
  }
}

export function hostSessionOf(exchange: Exchange): HostSession {
  const holder = exchange.hostContext as { session?: unknown } | undefined;
  if (holder?.session !== undefined) {
    return holder === exchange.native.req ? new ExpressSession(holder, exchange) : new KoaSession(holder, exchange);
  }
  throw new BothwaysError(
    'E_NO_HOST_SESSION',
    'hostSessions() found no session on this request. Add koa-session or express-session to the app, before the router. ' +
      'If it is there, its store is disconnected, or its cookie is for another path.',
  );
}
