import { parseSetCookie } from 'cookie';

interface Cookie {
  readonly name: string;
  /** As the server wrote it. */
  readonly value: string;
  readonly domain: string;
  readonly coversSubdomains: boolean;
  readonly path: string;
  readonly expiresAt: number;
}

/** Reads a Set-Cookie header as a browser at `url` does (RFC 6265, section 5.3). */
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

export function isAlive({ expiresAt }: Cookie): boolean {
  return expiresAt > Date.now();
}

/** Keeps cookies like a browser, except that Secure ones also travel over http, as they do to localhost. */
export class CookieJar {
  readonly #cookies = new Map<string, Cookie>();

  keep(headers: readonly string[], url: URL): void {
    for (const header of headers) {
      const cookie = readSetCookie(header, url);
      this.#cookies.set(JSON.stringify([cookie.domain, cookie.path, cookie.name]), cookie);
    }
  }

  /** The Cookie header for a URL. */
  headerFor({ hostname, pathname }: URL): string | undefined {
    const cookies = [...this.#cookies.values()]
      .filter(isAlive)
      .filter(
        ({ domain, coversSubdomains }) => hostname === domain || (coversSubdomains && hostname.endsWith(`.${domain}`)),
      )
      .filter(({ path }) => pathname === path || pathname.startsWith(path.replace(/\/?$/, '/')))
      .sort((a, b) => b.path.length - a.path.length);
    return cookies.map(({ name, value }) => `${name}=${value}`).join('; ') || undefined;
  }
}
