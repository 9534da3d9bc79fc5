import type { KeyObject } from 'node:crypto';
import { HttpError, isHttpError } from '../http/http-error.js';
import { fits, type JwtKey, type KeyLookup, type TokenHeader, toPublicKey } from './keys.js';

/** Parsing a PEM takes longer than verifying a token, and an issuer has only a few keys at a time. */
const MAX_PARSED_KEYS = 100;

/**
 * Wraps the app's lookup in a function that resolves to the keys that can verify a token, which are none if the key is
 * unknown. It rejects with a 503 if the lookup fails, because the token may well be valid.
 */
export function keyFinder(lookUp: KeyLookup): (header: TokenHeader) => Promise<KeyObject[]> {
  const parsed = new Map<string, KeyObject>();
  const parse = (key: JwtKey) => {
    if (typeof key !== 'string') return toPublicKey(key);
    if (parsed.size >= MAX_PARSED_KEYS) parsed.clear();
    if (!parsed.has(key)) parsed.set(key, toPublicKey(key));
    return parsed.get(key)!;
  };

  return async (header) => {
    const { kid = '' } = header;
    // With a kid such as "constructor", a lookup like `keys[kid]` would find a built-in member, and so fail.
    if (typeof kid !== 'string' || kid in Object.prototype) return [];
    try {
      const found = [(await lookUp(header)) ?? []].flat();
      return found.map(parse).filter((key) => fits(key, header.alg));
    } catch (cause) {
      if (isHttpError(cause)) throw cause;
      if (isUnknownKey(cause)) return [];
      throw new HttpError(503, 'The key for a token could not be looked up.', { code: 'E_KEY_LOOKUP', cause });
    }
  };
}

/** jwks-rsa throws for a key that the issuer does not list. */
function isUnknownKey(error: unknown): boolean {
  return (error as Error | null | undefined)?.name === 'SigningKeyNotFoundError';
}
