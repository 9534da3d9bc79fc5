import { isRecord } from '../../common/options.js';
import type { CookieOptions } from '../../http/cookies.js';
import type { Exchange } from '../../http/exchange.js';

export type HostData = Record<string, unknown>;

/** The members that session libraries add to Koa's `ctx` or Express's `req`. */
export interface HostSessionContext {
  session?: unknown;
  sessionID?: string;
  sessionId?: string;
  sessionOptions?: HostData;
  sessionStore?: { get(id: string, done: (error: unknown, found: unknown) => void): void };
}

/** A common interface to the session of koa-session, express-session or cookie-session. */
export abstract class HostSession {
  protected readonly context: HostSessionContext;
  protected readonly exchange: Exchange;

  constructor(context: HostSessionContext, exchange: Exchange) {
    this.context = context;
    this.exchange = exchange;
  }

  abstract readonly id: string | undefined;
  /** Whether the request came without this session. */
  abstract readonly isNew: boolean;
  /** Whether the whole session is stored in the cookie, with no server-side store. */
  abstract readonly isInCookie: boolean;
  abstract readonly canRegenerate: boolean;
  /** The size of the cookie's name and value, if the session is in the cookie. Otherwise 0. */
  abstract cookieBytes(): number;
  abstract save(): Promise<void>;
  /** Saves the same values under a new id. */
  abstract regenerate(): Promise<void>;
  abstract destroy(): Promise<void>;
  /** Call after a failed or refused save. Stops the library from saving the changes when the response is sent. */
  abstract abandon(): void;
  /** Whether the library uses the key itself, or would not save it. */
  protected abstract isReserved(key: string): boolean;

  /** The library's session object, or `{}` once destroyed. Not cached, because the libraries replace the object. */
  get data(): HostData {
    return isRecord(this.context.session) ? this.context.session : {};
  }

  /** Browsers may take a cookie without the attribute as Lax. */
  get sameSite(): CookieOptions['sameSite'] {
    const { sameSite } = (this.context.sessionOptions ?? this.data.cookie ?? {}) as HostData;
    const name = sameSite === true ? 'strict' : String(sameSite).toLowerCase();
    return name === 'strict' || name === 'none' ? name : 'lax';
  }

  /** Starts an empty session if the last one was ended by setting it to `null`. Returns whether it did. */
  restart(): boolean {
    if (this.context.session !== null || this.context.sessionOptions === undefined) return false;
    this.context.session = {};
    return true;
  }

  /** Functions are no values: apps add `regenerate` and `save` to a cookie-session for Passport. */
  get(key: string): unknown {
    const { data } = this;
    return isOwnKey(data, key) && !this.isReserved(key) && typeof data[key] !== 'function' ? data[key] : undefined;
  }

  keys(): string[] {
    return Object.keys(this.data).filter((key) => this.get(key) !== undefined);
  }

  canHold(key: string): boolean {
    const { data } = this;
    return !this.isReserved(key) && (!(key in data) || (isOwnKey(data, key) && typeof data[key] !== 'function'));
  }

  protected method(name: string): ((...args: unknown[]) => unknown) | undefined {
    const { data } = this;
    return typeof data[name] === 'function' ? data[name].bind(data) : undefined;
  }
}

function isOwnKey(data: HostData, key: string): boolean {
  return Object.prototype.propertyIsEnumerable.call(data, key);
}
