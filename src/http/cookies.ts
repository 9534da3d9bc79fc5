import type { IncomingHttpHeaders } from 'node:http';
import { aDuration, type Duration, toMilliseconds } from '../common/duration.js';
import onDemand from '../common/on-demand.cjs';
import { aBoolean, aString, oneOf, type Rules } from '../common/options.js';

const { cookie } = onDemand;

/** The attributes of a cookie. */
export interface CookieOptions {
  /** The cookie's lifetime, such as `'30d'`. By default the cookie lasts until the browser closes. */
  maxAge?: Duration | undefined;
  /** The path under which the browser sends the cookie. Defaults to `/`. */
  path?: string | undefined;
  /** The domain that receives the cookie, with its subdomains. By default only the host that set it does. */
  domain?: string | undefined;
  /** Whether to hide the cookie from client-side scripts. Defaults to `true`. */
  httpOnly?: boolean | undefined;
  /** Controls whether the browser sends the cookie with cross-site requests. Defaults to `'lax'`. */
  sameSite?: 'lax' | 'strict' | 'none' | undefined;
  /**
   * Whether the browser sends the cookie only over HTTPS. Defaults to `true` if the request or `baseUrl` uses HTTPS, or
   * if browsers require it: for a `__Host-` or `__Secure-` name, with `sameSite: 'none'`, and with `partitioned`.
   */
  secure?: boolean | undefined;
  /** Whether the browser stores the cookie separately for each top-level site (CHIPS). Defaults to `false`. */
  partitioned?: boolean | undefined;
}

export const cookieRules: Rules<CookieOptions> = {
  maxAge: aDuration,
  path: aString,
  domain: aString,
  httpOnly: aBoolean,
  sameSite: oneOf('lax', 'strict', 'none'),
  secure: aBoolean,
  partitioned: aBoolean,
};

export function readCookies(headers: IncomingHttpHeaders): Record<string, string | undefined> {
  return { ...(headers.cookie ? cookie().parse(headers.cookie) : undefined) };
}

/** Whether browsers drop the cookie unless it is Secure. */
export function requiresSecure(name: string, { sameSite, partitioned }: CookieOptions): boolean {
  return /^__(?:host|secure|http)-/i.test(name) || sameSite === 'none' || partitioned === true;
}

/** Serializes a Set-Cookie header. A value of `null` deletes the cookie. */
export function serializeCookie(name: string, value: string | null, options: CookieOptions): string {
  const { maxAge, path = '/', httpOnly = true, sameSite = 'lax' } = options;
  const seconds = value === null ? 0 : maxAge && Math.max(0, Math.ceil(toMilliseconds(maxAge) / 1000));
  const expires = value === null ? new Date(0) : undefined;
  return cookie().serialize(name, value ?? '', { ...options, path, httpOnly, sameSite, maxAge: seconds, expires });
}
