import onDemand from '../common/on-demand.cjs';

const { crypto } = onDemand;

export function randomId(bytes = 32): string {
  return crypto().randomBytes(bytes).toString('base64url');
}

export const ID_PATTERN = '[\\w-]{43}';

/** What a store knows a session by. Whoever can read the store cannot make a cookie from it. */
export function keyOf(id: string): string {
  return crypto().hash('sha256', id);
}

/** A secret that follows from an id without giving it away, so that parallel requests arrive at the same one. */
export function derive(id: string, purpose: string): string {
  return crypto().createHmac('sha256', id).update(purpose).digest('base64url');
}
