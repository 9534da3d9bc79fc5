import { BothwaysError } from '../common/errors.js';
import onDemand from '../common/on-demand.cjs';
import { aString, listOf, type Rule, shape } from '../common/options.js';
import { type Pair, writeQuery } from './query.js';

export const SIGNATURE = 'signature';
export const EXPIRES_AT = 'expires_at';

const FORMAT = 'bothways-uri-1';
const SHORTEST_SECRET = 32;

/** The router's `signing` option. */
export interface SigningOptions {
  /** Query keys that others may add to a signed link, such as `utm_source`. The handler does not see them. */
  ignore?: readonly string[] | undefined;
}

/** What a signature covers. `hostname` is empty unless the route has a host. */
export interface Signable {
  readonly hostname: string;
  readonly path: string;
}

export type Verdict =
  | { readonly status: 'valid' /** The query without its ignored keys. */; readonly query: string }
  | { readonly status: 'missing' | 'altered' | 'expired' };

export const aSecret: Rule = (value, path) => {
  const secrets: unknown[] = Array.isArray(value) ? value : [value];
  if (secrets.length > 0 && secrets.every((one) => typeof one === 'string' && one.length >= SHORTEST_SECRET)) return;
  throw new BothwaysError(
    'E_WEAK_SECRET',
    `The option "${path}" must be a string of at least ${SHORTEST_SECRET} characters, or a list of them. ` +
      'Make one with: openssl rand -hex 32',
  );
};

const anIgnorableKey: Rule = (value, path) => {
  aString(value, path);
  refuseReserved(value as string);
};

export const signingOptions = shape<SigningOptions>({ ignore: listOf(anIgnorableKey) });

export function refuseReserved(key: string): void {
  if (key !== SIGNATURE && key !== EXPIRES_AT) return;
  throw new BothwaysError('E_RESERVED_NAME', `"${key}" is reserved for signed URIs. Choose another name.`);
}

/** Signs and verifies links. The first secret signs; all of them verify. */
export class Signer {
  readonly #secrets: readonly string[];
  readonly #ignored: ReadonlySet<string>;

  constructor(secret: string | readonly string[] | undefined, options: SigningOptions = {}) {
    if (secret === undefined) {
      throw new BothwaysError(
        'E_NO_SECRET',
        `Signed URIs need a secret of at least ${SHORTEST_SECRET} characters: new Router({ secret }).`,
      );
    }
    this.#secrets = typeof secret === 'string' ? [secret] : secret;
    this.#ignored = new Set(options.ignore);
  }

  /** The query of the signed link. `expiresAt` is in milliseconds. */
  sign(link: Signable, query: readonly Pair[], expiresAt?: number): Pair[] {
    for (const [key] of query) refuseReserved(key);
    const pairs = [...query];
    if (expiresAt !== undefined) pairs.push([EXPIRES_AT, String(Math.floor(expiresAt / 1000))]);
    const signed = pairs.filter(([key]) => !this.#ignored.has(key));
    return [...pairs, [SIGNATURE, digest(this.#secrets[0]!, message(link, signed)).toString('hex')]];
  }

  verify(link: Signable, query: string): Verdict {
    try {
      return this.#verify(link, this.#parse(query));
    } catch (error) {
      if (error instanceof URIError) return { status: 'altered' };
      throw error;
    }
  }

  #verify(link: Signable, pairs: readonly Pair[]): Verdict {
    const [signature, ...others] = pairs.filter(([key]) => key === SIGNATURE).map(([, value]) => value);
    if (signature === undefined) return { status: 'missing' };
    if (others.length > 0 || !/^[\da-f]{64}$/.test(signature)) return { status: 'altered' };

    const signed = pairs.filter(([key]) => key !== SIGNATURE);
    const [text, given] = [message(link, signed), Buffer.from(signature, 'hex')];
    if (!this.#secrets.some((secret) => onDemand.crypto().timingSafeEqual(digest(secret, text), given)))
      return { status: 'altered' };

    const expiresAt = signed.find(([key]) => key === EXPIRES_AT)?.[1];
    if (expiresAt !== undefined && Date.now() / 1000 >= Number(expiresAt)) return { status: 'expired' };
    return { status: 'valid', query: writeQuery(pairs) };
  }

  /** Strict, unlike URLSearchParams, which would decode many different broken escapes to the same text. */
  #parse(query: string): Pair[] {
    const decode = (text: string) => decodeURIComponent(text.replaceAll('+', ' '));
    return query.split('&').flatMap((pair): Pair[] => {
      const [rawKey = '', ...value] = pair.split('=');
      const key = decode(rawKey);
      return pair === '' || this.#ignored.has(key) ? [] : [[key, decode(value.join('='))]];
    });
  }
}

/**
 * The paths that may have been signed, had a client since changed which characters are escaped. Escapes can matter to
 * a route, as in `a.b%2Ec`, so the signature covers them, and the caller must see that a respelling means the same.
 */
export function respellings(path: string): string[] {
  try {
    const unescaped = path.replace(/%[2-7][\da-f]/gi, (escaped) => encodeURIComponent(decodeURIComponent(escaped)));
    const anew = path.split('/').map((segment) => encodeURIComponent(decodeURIComponent(segment)));
    return [...new Set([unescaped, anew.join('/')])].filter((spelling) => spelling !== path);
  } catch {
    return [];
  }
}

/** Stored format: docs/stored-formats.md describes it, and a fixed test vector pins it. */
function message({ hostname, path }: Signable, pairs: readonly Pair[]): string {
  const sorted = pairs.toSorted(([a], [b]) => Number(a > b) - Number(a < b));
  return [FORMAT, hostname, path.replace(/%[\da-f]{2}/gi, (escaped) => escaped.toUpperCase()), writeQuery(sorted)].join(
    '\n',
  );
}

function digest(secret: string, text: string): Buffer {
  return onDemand.crypto().createHmac('sha256', secret).update(text).digest();
}
