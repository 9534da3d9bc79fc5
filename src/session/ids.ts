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

/** Derives a secret from a session id without revealing the id. Parallel requests all derive the same value. */
export function deriveSecret(id: string, purpose: string): string {
  return crypto().createHmac('sha256', id).update(purpose).digest('base64url');
}
