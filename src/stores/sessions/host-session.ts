import { promisify } from 'node:util';
import { BothwaysError } from '../../common/errors.js';
import { isRecord } from '../../common/options.js';
import type { Exchange } from '../../http/exchange.js';
import { unlessMissing } from '../backends/files.js';

type Data = Record<string, unknown>;
type Holder = {
  session?: unknown;
  sessionID?: string;
  sessionStore?: { get(id: string, done: (error: unknown, found: unknown) => void): void };
};
type KoaHolder = { cookies: { set(...args: unknown[]): unknown }; res: { headersSent: boolean } };

/** What koa-session and express-session have in common. */
export abstract class HostSession {
  protected readonly holder: Holder;
  protected readonly exchange: Exchange;

  constructor(holder: Holder, exchange: Exchange) {
    this.holder = holder;
    this.exchange = exchange;
  }

  abstract readonly id: string | undefined;
  abstract save(): Promise<void>;
  /** Saves the same values under a new id. */
  abstract regenerate(): Promise<void>;
  abstract destroy(): Promise<void>;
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

  protected isReserved(key: string): boolean {
    return key === 'isNew' || key.startsWith('_');
  }

  /** koa-session commits once more as its middleware returns, and would throw if a handler has responded by itself. */
  async #commit(commit: (() => unknown) | undefined): Promise<void> {
    await commit?.();
    const { cookies, res } = this.holder as KoaHolder;
    if (!res.headersSent) return;
    const set = cookies.set.bind(cookies);
    cookies.set = (...args) => (this.exchange.hasResponded ? cookies : set(...args));
  }
}

class ExpressSession extends HostSession {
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
  const holder = exchange.sessionHolder;
  if (holder?.session !== undefined) {
    return holder === exchange.native.req ? new ExpressSession(holder, exchange) : new KoaSession(holder, exchange);
  }
  throw new BothwaysError(
    'E_NO_HOST_SESSION',
    'hostSessions() found no session on this request. Add koa-session or express-session to the app, before the router. ' +
      'If it is there, its store is disconnected, or its cookie is for another path.',
  );
}
