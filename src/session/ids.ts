import { BothwaysError, describe } from '../common/errors.js';
import onDemand from '../common/on-demand.cjs';

const { crypto } = onDemand;

export function randomId(bytes = 32): string {
  return crypto().randomBytes(bytes).toString('base64url');
}

export const ID_PATTERN = '[\\w-]{43}';

/** The store key for a session id. It is a hash, so read access to the store is not enough to forge a cookie. */
export function keyOf(id: string): string {
  return crypto().hash('sha256', id);
}

export function isKey(text: unknown): text is string {
  return typeof text === 'string' && /^[\da-f]{64}$/.test(text);
}

/**
 * The store key of the record that lists an owner's sessions. No session id contains a colon, so no cookie can name it.
 * The number 7 and the string '7' are the same owner.
 */
export function ownerKeyOf(owner: unknown): string {
  const isId = typeof owner === 'string' ? owner !== '' : typeof owner === 'bigint' || Number.isSafeInteger(owner);
  if (isId) return keyOf(`owner:${String(owner)}`);
  throw new BothwaysError(
    'E_SESSION_OWNER',
    `The owner of a session is a non-empty string or an integer, not ${describe(owner)}. Pass the user's id.`,
  );
}

export function tokenOf(id: string): string {
  return deriveSecret(id, 'csrf');
}

/** Derives a secret from a session id without revealing the id. Parallel requests all derive the same value. */
export function deriveSecret(id: string, purpose: string): string {
  return crypto().createHmac('sha256', id).update(purpose).digest('base64url');
}
