export { type BearerAuthOptions, bearerAuth, type Claims } from './bearer-auth.js';
export type { JwtAlgorithm, JwtKey, KeyLookup, TokenHeader } from './keys.js';
