import { createPublicKey, createSecretKey, KeyObject } from 'node:crypto';
import { BothwaysError } from '../common/errors.js';

/** The algorithms that `bearerAuth` can accept. */
export type JwtAlgorithm = `${'HS' | 'RS' | 'PS' | 'ES'}${256 | 384 | 512}`;

/** Text, bytes or a key of node:crypto. As text or bytes, a public key is in PEM form. */
export type JwtKey = string | Uint8Array | KeyObject;

export interface KeyOptions {
  /** For the HS algorithms. With a list, any of them verifies, so that you can rotate. */
  secret?: JwtKey | readonly JwtKey[] | undefined;
  /** For the RS, PS and ES algorithms. It may be a list, too. */
  publicKey?: JwtKey | readonly JwtKey[] | undefined;
  /** The algorithms that a token may be signed with. A token is never trusted to choose. */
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

/** The keys for each algorithm. Throws for a setup that could verify nothing, or too much. */
export function keysByAlgorithm({ secret, publicKey, algorithms }: KeyOptions): Map<string, KeyObject[]> {
  if ((secret === undefined) === (publicKey === undefined)) {
    throw invalid('bearerAuth needs either the option "secret" or the option "publicKey".');
  }
  if (!algorithms?.length) throw invalid(`bearerAuth needs the option "algorithms", such as ['HS256'] or ['RS256'].`);
  const keys = secret === undefined ? [publicKey!].flat().map(toPublicKey) : [secret].flat().map(toSecret);
  return new Map(
    algorithms.map((algorithm) => {
      const fitting = keys.filter((key) => fits(key, algorithm));
      if (fitting.length > 0) return [algorithm, fitting];
      const kind = CURVES[algorithm] ? `on the curve ${CURVES[algorithm]}` : 'of the type RSA';
      throw invalid(`${algorithm} needs ${algorithm.startsWith('HS') ? 'a "secret"' : `a "publicKey" ${kind}`}.`);
    }),
  );
}

function fits(key: KeyObject, algorithm: string): boolean {
  const isOfType = KEY_TYPES[algorithm.slice(0, 2)]!.includes(key.asymmetricKeyType ?? key.type);
  return isOfType && CURVES[algorithm] === key.asymmetricKeyDetails?.namedCurve;
}

function toSecret(given: JwtKey): KeyObject {
  const key = given instanceof KeyObject ? given : createSecretKey(Buffer.from(given));
  // Whoever knows a public key could sign with it, were it taken for a secret.
  if (key.type !== 'secret' || key.export().includes('-----BEGIN ')) {
    throw invalid('The option "secret" holds one half of a key pair. Pass the public half as "publicKey".');
  }
  if (key.symmetricKeySize === 0) throw invalid('The option "secret" is empty.');
  return key;
}

function toPublicKey(given: JwtKey): KeyObject {
  if (given instanceof KeyObject && given.type === 'public') return given;
  try {
    return createPublicKey(given instanceof KeyObject ? given : Buffer.from(given));
  } catch {
    throw invalid('The option "publicKey" must be a public key or a certificate, in PEM form or as a KeyObject.');
  }
}
