import { BothwaysError } from '../common/errors.js';
import onDemand from '../common/on-demand.cjs';
import { aString, listOf, type Rule, shape } from '../common/options.js';
import { type Pair, writeQuery } from './query.js';

export const SIGNATURE = 'signature';
export const EXPIRES_AT = 'expires_at';

const FORMAT = 'bothways-uri-1';
const MIN_SECRET_LENGTH = 32;

/**
 * Options for signed URIs, passed as the router's `signing` option.
 *
 * @example
 * new Router({ secret, signing: { ignore: ['utm_source'] } });
 */
export interface SigningOptions {
  /**
   * Query keys that the signature does not cover, so that third parties can add them to a signed link, such as
   * `utm_source`. They are removed from the query before the handler sees it. Defaults to none. Listing `signature` or
   * `expires_at` throws `E_RESERVED_NAME`.
   */
  ignore?: readonly string[] | undefined;
}

/** What a signature covers besides the query. `hostname` is empty unless the route has a host pattern. */
export interface Signable {
  readonly hostname: string;
  readonly path: string;
}

/** The result of verifying a link. For a valid link, `query` is its query string without the ignored keys. */
export type VerificationResult =
  { readonly status: 'valid'; readonly query: string } | { readonly status: 'missing' | 'altered' | 'expired' };

export const aSecret: Rule = (value, path) => {
  const secrets: unknown[] = Array.isArray(value) ? value : [value];
  if (
    secrets.length > 0 &&
    secrets.every((secret) => typeof secret === 'string' && secret.length >= MIN_SECRET_LENGTH)
  ) {
    return;
  }
  throw new BothwaysError(
    'E_WEAK_SECRET',
    `The option "${path}" must be a string of at least ${MIN_SECRET_LENGTH} characters, or a list of them. ` +
      'Make one with: openssl rand -hex 32',
  );
};

const anIgnorableKey: Rule = (value, path) => {
  aString(value, path);
  assertNotReserved(value as string);
};

export const signingOptions = shape<SigningOptions>({ ignore: listOf(anIgnorableKey) });

export function assertNotReserved(key: string): void {
  if (key !== SIGNATURE && key !== EXPIRES_AT) return;
  throw new BothwaysError('E_RESERVED_NAME', `"${key}" is reserved for signed URIs. Choose another name.`);
}

/** Signs and verifies links. The first secret signs and any of them can verify, which allows key rotation. */
export class Signer {
  readonly #secrets: readonly string[];
  readonly #ignored: ReadonlySet<string>;

  constructor(secret: string | readonly string[] | undefined, options: SigningOptions = {}) {
    if (secret === undefined) {
      throw new BothwaysError(
        'E_NO_SECRET',
        `Signed URIs need a secret of at least ${MIN_SECRET_LENGTH} characters: new Router({ secret }).`,
      );
    }
    this.#secrets = typeof secret === 'string' ? [secret] : secret;
    this.#ignored = new Set(options.ignore);
  }

  /** Returns the query with the expiry, if any, and the signature appended. `expiresAt` is in epoch milliseconds. */
  sign(link: Signable, query: readonly Pair[], expiresAt?: number): Pair[] {
    for (const [key] of query) assertNotReserved(key);
    const pairs = [...query];
    if (expiresAt !== undefined) pairs.push([EXPIRES_AT, String(Math.floor(expiresAt / 1000))]);
    const signed = pairs.filter(([key]) => !this.#ignored.has(key));
    return [...pairs, [SIGNATURE, digest(this.#secrets[0]!, stringToSign(link, signed)).toString('hex')]];
  }

  verify(link: Signable, query: string): VerificationResult {
    try {
      return this.#verify(link, this.#parseQuery(query));
    } catch (error) {
      if (error instanceof URIError) return { status: 'altered' };
      throw error;
    }
  }

  #verify(link: Signable, pairs: readonly Pair[]): VerificationResult {
    const [signature, ...others] = pairs.filter(([key]) => key === SIGNATURE).map(([, value]) => value);
    if (signature === undefined) return { status: 'missing' };
    if (others.length > 0 || !/^[\da-f]{64}$/.test(signature)) return { status: 'altered' };

    const signed = pairs.filter(([key]) => key !== SIGNATURE);
    const [text, given] = [stringToSign(link, signed), Buffer.from(signature, 'hex')];
    if (!this.#secrets.some((secret) => onDemand.crypto().timingSafeEqual(digest(secret, text), given))) {
      return { status: 'altered' };
    }

    const expiresAt = signed.find(([key]) => key === EXPIRES_AT)?.[1];
    if (expiresAt !== undefined && Date.now() / 1000 >= Number(expiresAt)) return { status: 'expired' };
    return { status: 'valid', query: writeQuery(pairs) };
  }

  /**
   * Parses a query, dropping ignored keys. Throws a URIError for malformed percent-encoding, whereas URLSearchParams
   * would decode many different malformed escapes to the same text.
   */
  #parseQuery(query: string): Pair[] {
    const decode = (text: string) => decodeURIComponent(text.replaceAll('+', ' '));
    return query.split('&').flatMap((pair): Pair[] => {
      const [rawKey = '', ...value] = pair.split('=');
      const key = decode(rawKey);
      return pair === '' || this.#ignored.has(key) ? [] : [[key, decode(value.join('='))]];
    });
  }
}

/**
 * Returns other encodings of `path` that may have been signed, in case a client changed which characters are
 * percent-encoded. Encoding can affect matching, as in `a.b%2Ec`, so the signature covers the encoded path. The caller
 * must check that an alternative matches the same route with the same parameters.
 */
export function alternativeEncodings(path: string): string[] {
  try {
    const unescaped = path.replace(/%[2-7][\da-f]/gi, (escaped) => encodeURIComponent(decodeURIComponent(escaped)));
    const reencoded = path.split('/').map((segment) => encodeURIComponent(decodeURIComponent(segment)));
    return [...new Set([unescaped, reencoded.join('/')])].filter((encoding) => encoding !== path);
  } catch {
    return [];
  }
}

/**
 * Builds the string to sign. This is a stored format: docs/stored-formats.md describes it, and a fixed test vector pins
 * it.
 */
function stringToSign({ hostname, path }: Signable, pairs: readonly Pair[]): string {
  const sorted = pairs.toSorted(([a], [b]) => Number(a > b) - Number(a < b));
  return [FORMAT, hostname, path.replace(/%[\da-f]{2}/gi, (escaped) => escaped.toUpperCase()), writeQuery(sorted)].join(
    '\n',
  );
}

function digest(secret: string, text: string): Buffer {
  return onDemand.crypto().createHmac('sha256', secret).update(text).digest();
}
