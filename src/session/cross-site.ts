import type { CookieOptions } from '../http/cookies.js';
import type { Exchange } from '../http/exchange.js';
import { SAFE_METHODS } from '../http/methods.js';

/**
 * Whether a browser leaves a cookie out of this request for its SameSite attribute, as when a payment gateway posts the
 * buyer back. The browser still accepts a cookie from the response, which would then replace the one that it left out.
 */
export function withholdsCookie(exchange: Exchange, sameSite: CookieOptions['sameSite'], siteHost?: string): boolean {
  if (sameSite === 'none' || !isCrossSite(exchange, siteHost)) return false;
  const { 'sec-fetch-dest': destination = 'document' } = exchange.headers;
  return sameSite === 'strict' || !SAFE_METHODS.has(exchange.method) || destination !== 'document';
}

/** Over plain HTTP, browsers send no Sec-Fetch-Site, and only unsafe requests have an Origin. */
function isCrossSite({ headers, host }: Exchange, siteHost = host): boolean {
  const { 'sec-fetch-site': site, origin } = headers;
  if (site !== undefined) return site === 'cross-site';
  if (origin === undefined || origin === 'null') return origin === 'null';
  const sender = /^https?:\/\/(.+)/.exec(origin)?.[1];
  return sender !== undefined && siteOf(sender) !== siteOf(host) && siteOf(sender) !== siteOf(siteHost);
}

/** Approximates the registrable domain by the last two labels, or three under a suffix such as `co.uk`. */
function siteOf(host: string): string {
  const name = host.toLowerCase().replace(/:\d+$/, '');
  if (/^[\d.]+$/.test(name)) return name;
  const labels = name.split('.');
  return labels.slice(/\.(?:com?|org|net|ac|gov|edu)\.[a-z]{2}$/.test(name) ? -3 : -2).join('.');
}
