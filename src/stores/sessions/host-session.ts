import { promisify } from 'node:util';
import { BothwaysError } from '../../common/errors.js';
import { isRecord } from '../../common/options.js';
import type { Exchange } from '../../http/exchange.js';

type Data = Record<string, unknown>;
type Holder = { session?: unknown; sessionID?: string };

/** What koa-session and express-session have in common. */
export abstract class HostSession {
  protected readonly holder: Holder;

  constructor(holder: Holder) {
    this.holder = holder;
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
    await this.method('manuallyCommit')?.();
  }

  async regenerate(): Promise<void> {
    await this.method('regenerate')?.();
  }

  async destroy(): Promise<void> {
    const commit = this.method('manuallyCommit');
    this.holder.session = null;
    await commit?.();
  }

  protected isReserved(key: string): boolean {
    return key === 'isNew' || key.startsWith('_');
  }
}

class ExpressSession extends HostSession {
  get id(): string | undefined {
    return this.holder.sessionID;
  }

  /** Left to itself, express-session saves after the headers have gone. */
  save(): Promise<void> {
    return this.#call('save');
  }

  async regenerate(): Promise<void> {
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

  async #call(name: string): Promise<void> {
    const method = this.method(name);
    if (method) await promisify(method)();
  }
}

export function hostSessionOf(exchange: Exchange): HostSession {
  const holder = exchange.sessionHolder;
  if (holder?.session !== undefined) {
    return holder === exchange.native.req ? new ExpressSession(holder) : new KoaSession(holder);
  }
  throw new BothwaysError(
    'E_NO_HOST_SESSION',
    'hostSessions() found no session on this request. Add koa-session or express-session to the app, before the router.',
  );
}
