import type { Duration } from '../common/duration.js';
import { aBoolean, rule, shape } from '../common/options.js';
import { type CookieOptions, cookieRules, requiresSecure, serializeCookie } from '../http/cookies.js';
import type { Exchange } from '../http/exchange.js';
import { withholdsCookie } from './cross-site.js';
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

/** A browser sends several cookies of one name if they were set for different domains or paths. */
const MAX_IDS = 8;
const MAX_FIRST_TOKENS = 32;
const FIRST_TOKEN_TAG_LENGTH = 8;

/** The cookie that carries a session's id, and those that carry the tokens of `first-tokens.ts`. */
export class SessionCookie {
  readonly name: string;
  /** Whether a new session leaves its token in a cookie. It is on if a route that opens sessions requires tokens. */
  keepsFirstTokens = false;
  /** These find our cookies without parsing the others. */
  readonly #idPattern: RegExp;
  readonly #tokenPattern: RegExp;
  readonly #options: CookieOptions;
  readonly #isAlwaysSecure: boolean;
  readonly #siteHost: string | undefined;

  /** `site` is the router's `baseUrl`, if that names a host. */
  constructor(options: SessionCookieOptions, expiration: Duration, site: URL | undefined) {
    const { name = 'bothways_session', persistent = true, maxAge = expiration, ...rest } = options;
    const patternFor = (suffix: string) =>
      new RegExp(`(?:^|;)[ \\t]*${name.replace(/\W/g, '\\$&')}${suffix}=(${ID_PATTERN})[ \\t]*(?=;|$)`, 'g');
    this.name = name;
    this.#idPattern = patternFor('');
    this.#tokenPattern = patternFor(`\\.[\\w-]{${FIRST_TOKEN_TAG_LENGTH}}`);
    this.#options = { ...rest, maxAge: persistent ? maxAge : undefined };
    this.#isAlwaysSecure = site?.protocol === 'https:' || requiresSecure(name, rest);
    this.#siteHost = site?.host;
  }

  /** The session ids in the request, in the browser's order. */
  read(exchange: Exchange): string[] {
    return valuesOf(this.#idPattern, exchange, MAX_IDS);
  }

  readFirstTokens(exchange: Exchange): string[] {
    return valuesOf(this.#tokenPattern, exchange, MAX_FIRST_TOKENS);
  }

  /** Whether the browser may hold the cookie although the request lacks it. */
  isWithheld(exchange: Exchange): boolean {
    return withholdsCookie(exchange, this.#options.sameSite, this.#siteHost) && this.read(exchange).length === 0;
  }

  /** Sends the cookie again, to put off its expiry. */
  renew(exchange: Exchange, id: string): void {
    this.#write(exchange, this.name, id);
  }

  /** Sets the cookie to a new id, or deletes it if `id` is `null`. Deletes the tokens of earlier sessions. */
  replace(exchange: Exchange, id: string | null, firstToken?: string): void {
    this.#write(exchange, this.name, id);
    for (const token of this.readFirstTokens(exchange)) this.#write(exchange, this.#nameFor(token), null);
    if (firstToken) this.#write(exchange, this.#nameFor(firstToken), firstToken, this.#options.maxAge && '1d');
  }

  #nameFor(token: string): string {
    return `${this.name}.${token.slice(0, FIRST_TOKEN_TAG_LENGTH)}`;
  }

  #write(exchange: Exchange, name: string, value: string | null, maxAge = this.#options.maxAge): void {
    const secure = this.#options.secure ?? (this.#isAlwaysSecure || exchange.scheme === 'https');
    exchange.addCookie(serializeCookie(name, value, { ...this.#options, maxAge, secure }));
  }
}

function valuesOf(pattern: RegExp, { headers: { cookie = '' } }: Exchange, limit: number): string[] {
  const values: string[] = [];
  pattern.lastIndex = 0;
  for (let match; values.length < limit && (match = pattern.exec(cookie)); ) values.push(match[1]!);
  return values;
}
