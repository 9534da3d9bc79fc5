import { randomBytes } from 'node:crypto';

/** A secret that the environment does not set is random, so what it signs is void after a restart. */
function secret(name: string): string {
  return process.env[name] || randomBytes(32).toString('hex');
}

export const linkSecret = secret('LINK_SECRET');
export const tokenSecret = secret('TOKEN_SECRET');
