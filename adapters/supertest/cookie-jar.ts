import { parseSetCookie } from 'cookie';

interface Cookie {
  readonly name: string;
  /** The raw value, not percent-decoded. */
  readonly value: string;
  readonly domain: string;
  readonly coversSubdomains: boolean;
  readonly path: string;
  readonly expiresAt: number;
}

/** Parses a Set-Cookie header as a browser at `url` would (RFC 6265, section 5.3). */
export function readSetCookie(header: string, url: URL): Cookie {
  const { name, value = '', domain, path, maxAge, expires } = parseSetCookie(header, { decode: (text) => text });
  return {
    name,
    value,
    domain: domain?.replace(/^\./, '').toLowerCase() || url.hostname,
    coversSubdomains: Boolean(domain),
    path: path?.startsWith('/') ? path : url.pathname.replace(/\/[^/]*$/, '') || '/',
    expiresAt: maxAge === undefined ? (expires?.getTime() ?? Infinity) : Date.now() + maxAge * 1000,
  };
}

export function isUnexpired({ expiresAt }: Cookie): boolean {
  return expiresAt > Date.now();
}

/** Stores cookies like a browser, except that Secure cookies are also sent over HTTP, as browsers do for localhost. */
export class CookieJar {
  readonly #cookies = new Map<string, Cookie>();

  store(headers: readonly string[], url: URL): void {
    for (const header of headers) {
      const cookie = readSetCookie(header, url);
      this.#cookies.set(JSON.stringify([cookie.domain, cookie.path, cookie.name]), cookie);
    }
  }

  /** The Cookie header for a URL. */
  headerFor({ hostname, pathname }: URL): string | undefined {
    const cookies = [...this.#cookies.values()]
      .filter(isUnexpired)
      .filter(
        ({ domain, coversSubdomains }) => hostname === domain || (coversSubdomains && hostname.endsWith(`.${domain}`)),
      )
      .filter(({ path }) => pathname === path || pathname.startsWith(path.replace(/\/?$/, '/')))
      .sort((a, b) => b.path.length - a.path.length);
    return cookies.map(({ name, value }) => `${name}=${value}`).join('; ') || undefined;
  }
}
