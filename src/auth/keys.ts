import { createPublicKey, createSecretKey, KeyObject } from 'node:crypto';
import { BothwaysError } from '../common/errors.js';

/** The algorithms that `bearerAuth` can accept. */
export type JwtAlgorithm = `${'HS' | 'RS' | 'PS' | 'ES'}${256 | 384 | 512}`;

/** A key as a string, bytes or a `node:crypto` KeyObject. A public key given as a string or bytes must be PEM. */
export type JwtKey = string | Uint8Array | KeyObject;

/** The header of a token that is not verified yet, so the client controls all of it. */
export interface TokenHeader {
  /** Any other field. Never fetch a URL from here, such as `jku`, or trust a key from here, such as `jwk`. */
  readonly [name: string]: unknown;
  /** The signing algorithm, which is one of the `algorithms` option. */
  readonly alg: JwtAlgorithm;
  /** The ID of the key that signed the token. */
  readonly kid?: string;
}

type FoundKeys = JwtKey | readonly JwtKey[] | null | undefined;

/**
 * Finds the public key for a token, or several to try. Nothing means that the key is unknown, which is a 401, and so
 * does the error that jwks-rsa throws for that. Any other failure is a 503.
 *
 * @example
 * const publicKey: KeyLookup = async ({ kid }) => (await jwks.getSigningKey(kid)).getPublicKey();
 */
export type KeyLookup = (header: TokenHeader) => FoundKeys | PromiseLike<FoundKeys>;

export interface KeyOptions {
  /**
   * The shared secret for the HS algorithms. To rotate secrets, pass a list: any of them can verify a token. Set
   * exactly one of `secret` and `publicKey`.
   */
  secret?: JwtKey | readonly JwtKey[] | undefined;
  /**
   * The public key or certificate for the RS, PS and ES algorithms, a list of them, or a function that looks the key up
   * for each token.
   */
  publicKey?: JwtKey | readonly JwtKey[] | KeyLookup | undefined;
  /** The accepted signing algorithms. Required, because a token's own `alg` header can't be trusted. */
  algorithms: readonly JwtAlgorithm[];
}

/** The types of key that each family of algorithms takes. */
const KEY_TYPES: Record<string, readonly string[]> = {
  HS: ['secret'],
  RS: ['rsa'],
  PS: ['rsa', 'rsa-pss'],
  ES: ['ec'],
};
const CURVES: Record<string, string> = { ES256: 'prime256v1', ES384: 'secp384r1', ES512: 'secp521r1' };

export const ALGORITHMS = Object.keys(KEY_TYPES).flatMap((family) => [256, 384, 512].map((bits) => family + bits));

const invalid = (message: string) => new BothwaysError('E_INVALID_OPTION', message);

/**
 * Groups the keys by algorithm. With a lookup, each algorithm has an empty list. Throws if the configuration is unsafe,
 * or if an algorithm has no usable key.
 */
export function keysByAlgorithm({ secret, publicKey, algorithms }: KeyOptions): Map<string, KeyObject[]> {
  if ((secret === undefined) === (publicKey === undefined)) {
    throw invalid('bearerAuth needs either the option "secret" or the option "publicKey".');
  }
  if (!algorithms?.length) throw invalid(`bearerAuth needs the option "algorithms", such as ['HS256'] or ['RS256'].`);
  const isLookup = typeof publicKey === 'function';
  const keys =
    secret === undefined ? [isLookup ? [] : publicKey!].flat().map(toPublicKey) : [secret].flat().map(toSecret);
  return new Map(
    algorithms.map((algorithm) => {
      const fitting = keys.filter((key) => fits(key, algorithm));
      if (fitting.length > 0 || (isLookup && !algorithm.startsWith('HS'))) return [algorithm, fitting];
      const kind = CURVES[algorithm] ? `on the curve ${CURVES[algorithm]}` : 'of the type RSA';
      throw invalid(`${algorithm} needs ${algorithm.startsWith('HS') ? 'a "secret"' : `a "publicKey" ${kind}`}.`);
    }),
  );
}

export function fits(key: KeyObject, algorithm: string): boolean {
  const isOfType = KEY_TYPES[algorithm.slice(0, 2)]!.includes(key.asymmetricKeyType ?? key.type);
  return isOfType && CURVES[algorithm] === key.asymmetricKeyDetails?.namedCurve;
}

function toSecret(given: JwtKey): KeyObject {
  const key = given instanceof KeyObject ? given : createSecretKey(Buffer.from(given));
  // Prevent algorithm confusion: if a public key were used as an HMAC secret, anyone could sign tokens.
  if (key.type !== 'secret' || key.export().includes('-----BEGIN ')) {
    throw invalid('The option "secret" holds one half of a key pair. Pass the public half as "publicKey".');
  }
  if (key.symmetricKeySize === 0) throw invalid('The option "secret" is empty.');
  return key;
}

export function toPublicKey(given: JwtKey): KeyObject {
  if (given instanceof KeyObject && given.type === 'public') return given;
  try {
    return createPublicKey(given instanceof KeyObject ? given : Buffer.from(given));
  } catch {
    throw invalid('The option "publicKey" must be a public key or a certificate, in PEM form or as a KeyObject.');
  }
}
