import type { IncomingHttpHeaders } from 'node:http';
import { aDuration, type Duration, toMilliseconds } from '../common/duration.js';
import onDemand from '../common/on-demand.cjs';
import { aBoolean, aString, oneOf, type Rules } from '../common/options.js';

const { cookie } = onDemand;

/** The attributes of a cookie. */
export interface CookieOptions {
  /** How long it lasts. By default until the browser closes. */
  maxAge?: Duration | undefined;
  /** By default `/`. */
  path?: string | undefined;
  domain?: string | undefined;
  /** By default `true`. */
  httpOnly?: boolean | undefined;
  /** By default `'lax'`. */
  sameSite?: 'lax' | 'strict' | 'none' | undefined;
  /** By default whether the request came over https. */
  secure?: boolean | undefined;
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

/** A Set-Cookie header. A value of `null` removes the cookie. */
export function writeCookie(name: string, value: string | null, options: CookieOptions): string {
  const { maxAge, path = '/', httpOnly = true, sameSite = 'lax' } = options;
  const seconds = value === null ? 0 : maxAge && Math.max(0, Math.ceil(toMilliseconds(maxAge) / 1000));
  const expires = value === null ? new Date(0) : undefined;
  return cookie().serialize(name, value ?? '', { ...options, path, httpOnly, sameSite, maxAge: seconds, expires });
}
