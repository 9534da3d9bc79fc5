import type { Duration } from '../common/duration.js';
import { aBoolean, rule, shape } from '../common/options.js';
import { type CookieOptions, cookieRules, serializeCookie } from '../http/cookies.js';
import type { Exchange } from '../http/exchange.js';
import { ID_PATTERN } from './ids.js';

/** The router's `session.cookie` option. */
export interface SessionCookieOptions extends CookieOptions {
  /** The cookie name. Routers in one app that use the same name share a session. Defaults to `bothways_session`. */
  name?: string | undefined;
  /** How long the browser keeps the cookie. Defaults to the session's `expiration`. */
  maxAge?: Duration | undefined;
  /** Set to `false` to omit `maxAge`, so the cookie is deleted when the browser closes. Defaults to `true`. */
  persistent?: boolean | undefined;
}

export const sessionCookieOptions = shape<SessionCookieOptions>({
  ...cookieRules,
  name: rule(
    'a cookie name, without spaces or separators',
    (value) => typeof value === 'string' && /^[\w!#$%&'*+.^`|~-]+$/.test(value),
  ),
  persistent: aBoolean,
});

/** The cookie that carries a session's id. */
export class SessionCookie {
  readonly name: string;
  /** Finds the id without parsing the other cookies. */
  readonly #pattern: RegExp;
  readonly #options: CookieOptions;
  readonly #isAlwaysSecure: boolean;

  constructor(options: SessionCookieOptions, expiration: Duration, isHttpsSite: boolean) {
    const { name = 'bothways_session', persistent = true, maxAge = expiration, ...rest } = options;
    this.name = name;
    this.#pattern = new RegExp(`(?:^|;)[ \\t]*${name.replace(/\W/g, '\\$&')}=(${ID_PATTERN})[ \\t]*(?:;|$)`);
    this.#options = { ...rest, maxAge: persistent ? maxAge : undefined };
    // Browsers drop these kinds of cookie unless they are Secure.
    const needsSecure = /^__(?:host|secure)-/i.test(name) || rest.sameSite === 'none' || rest.partitioned === true;
    this.#isAlwaysSecure = isHttpsSite || needsSecure;
  }

  read(exchange: Exchange): string | undefined {
    return this.#pattern.exec(exchange.headers.cookie ?? '')?.[1];
  }

  /** Sets the cookie, or deletes it if `id` is `null`. */
  write(exchange: Exchange, id: string | null): void {
    const secure = this.#options.secure ?? (this.#isAlwaysSecure || exchange.scheme === 'https');
    exchange.addCookie(serializeCookie(this.name, id, { ...this.#options, secure }));
  }
}
