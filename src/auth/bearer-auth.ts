import { KeyObject } from 'node:crypto';
import jwt from 'jsonwebtoken';
import { andThen } from '../common/awaitable.js';
import { CallSite } from '../common/call-site.js';
import { aDuration, type Duration, toMilliseconds } from '../common/duration.js';
import { aFunction, checkOptions, isRecord, listOf, oneOf, type Rule, rule, shape } from '../common/options.js';
import { assertOwnRequest, type Guard } from '../http/guard.js';
import { HttpError } from '../http/http-error.js';
import { type MiddlewareFunction, SECURITY } from '../http/middleware.js';
import type { Security } from '../http/security.js';
import { keyFinder } from './key-lookup.js';
import { ALGORITHMS, type KeyOptions, keysByAlgorithm, type TokenHeader } from './keys.js';

/** The options of `bearerAuth`. */
export interface BearerAuthOptions<StateKey extends string = string> extends KeyOptions {
  /** The accepted audiences. The token's `aud` must include at least one. Not checked by default. */
  audience?: string | readonly string[] | undefined;
  /** The accepted issuers. The token's `iss` must be one of them. Not checked by default. */
  issuer?: string | readonly string[] | undefined;
  /** The required scopes. The token's `scope` or `scp` claim must include all of them. None by default. */
  scopes?: readonly string[] | undefined;
  /** The clock skew allowed when checking `exp` and `nbf`, such as `'30s'`. Defaults to `'0s'`. */
  clockTolerance?: Exclude<Duration, Date> | undefined;
  /** The realm in the `WWW-Authenticate` header. Defaults to `'api'`. */
  realm?: string | undefined;
  /** The property of `request.state` that receives the claims. Defaults to `'claims'`. */
  stateKey?: StateKey | undefined;
}

/**
 * The payload of a verified token. Only `exp`, `nbf` and the claims that the options ask for are validated; the rest
 * are as the issuer wrote them.
 */
export interface Claims {
  /** Any other claim. */
  readonly [name: string]: unknown;
  /** The issuer of the token. */
  readonly iss?: string;
  /** The subject of the token, usually a user ID. */
  readonly sub?: string;
  /** The audience or audiences that the token is meant for. */
  readonly aud?: string | readonly string[];
  /** When the token expires, in seconds since the Unix epoch. */
  readonly exp?: number;
  /** When the token becomes valid, in seconds since the Unix epoch. */
  readonly nbf?: number;
  /** When the token was issued, in seconds since the Unix epoch. */
  readonly iat?: number;
}

const matching = (expected: string, pattern: RegExp) =>
  rule(expected, (value) => typeof value === 'string' && pattern.test(value));
// jsonwebtoken skips the check for an empty audience or issuer.
const aName = matching('a string that is not empty', /./);
const aKey = rule('a string, bytes or a KeyObject', (value) => {
  return typeof value === 'string' || value instanceof Uint8Array || value instanceof KeyObject;
});
const aSpan = rule("a duration such as '30s'", (value) => typeof value === 'string');

function oneOrMore(item: Rule): Rule {
  return (value, path) => (Array.isArray(value) && value.length > 0 ? listOf(item) : item)(value, path);
}

const bearerOptions = shape<BearerAuthOptions>({
  secret: oneOrMore(aKey),
  publicKey: (value, path) => (typeof value === 'function' ? aFunction : oneOrMore(aKey))(value, path),
  algorithms: listOf(oneOf(...ALGORITHMS)),
  audience: oneOrMore(aName),
  issuer: oneOrMore(aName),
  scopes: listOf(matching('one scope, in ASCII without spaces or quotes', /^[!#-[\]-~]+$/)),
  clockTolerance: (value, path) => (typeof value === 'string' ? aDuration : aSpan)(value, path),
  realm: matching('ASCII text without quotes or backslashes', /^[ !#-[\]-~]+$/),
  stateKey: aName,
});

/**
 * Creates middleware that requires a valid JSON Web Token in `Authorization: Bearer`, and puts its claims in
 * `request.state.claims`, where the routes and groups that list it find them typed. Following RFC 6750, it responds
 * with 401 (`E_TOKEN_MISSING`, `E_TOKEN_EXPIRED` or `E_TOKEN_INVALID`), or with 403 for a missing scope
 * (`E_INSUFFICIENT_SCOPE`). If the lookup of a key fails, it responds with 503 (`E_KEY_LOOKUP`).
 *
 * @throws `E_INVALID_OPTION` if an option is invalid, or if the keys don't suit the algorithms.
 *
 * @example
 * const pilots = bearerAuth({ publicKey, algorithms: ['RS256'], audience: 'flights', scopes: ['flights:write'] });
 * router.post('/flights', pilots, fileFlight);
 */
export function bearerAuth<StateKey extends string = 'claims'>(
  options: BearerAuthOptions<StateKey>,
): Guard<string extends StateKey ? object : { [Key in StateKey]: Claims }>;
export function bearerAuth(options: BearerAuthOptions): MiddlewareFunction {
  const source = new CallSite();
  let keys!: Map<string, KeyObject[]>;
  checkOptions(options ?? {}, (value, path) => {
    bearerOptions(value, path);
    keys = keysByAlgorithm(value as KeyOptions);
  });
  const { audience, issuer, clockTolerance = '0s', realm = 'api', stateKey = 'claims' } = options;
  const findKeys = typeof options.publicKey === 'function' ? keyFinder(options.publicKey) : undefined;
  const scopes = [...(options.scopes ?? [])];
  const checks = { audience, issuer, clockTolerance: toMilliseconds(clockTolerance) / 1000 } as jwt.VerifyOptions;

  const authError = (status: number, code: string, message: string, error?: string, cause?: unknown) => {
    const parameters = { realm, error, error_description: error && message, scope: scopes.join(' ') };
    const written = Object.entries(parameters).flatMap(([name, value]) => (value ? `${name}="${value}"` : []));
    return new HttpError(status, message, {
      code,
      cause,
      headers: { 'www-authenticate': `Bearer ${written.join(', ')}` },
    });
  };

  const authorize = (token: string, candidates: readonly KeyObject[], header: TokenHeader | undefined) => {
    let claims: Claims;
    try {
      claims = verify(token, candidates, { ...checks, algorithms: header ? [header.alg] : [] });
    } catch (error) {
      const code = error instanceof jwt.TokenExpiredError ? 'E_TOKEN_EXPIRED' : 'E_TOKEN_INVALID';
      throw authError(401, code, reasonFor(error), 'invalid_token', error);
    }
    const granted = scopesOf(claims);
    const missing = scopes.filter((scope) => !granted.includes(scope));
    if (missing.length === 0) return claims;
    throw authError(
      403,
      'E_INSUFFICIENT_SCOPE',
      `The token lacks the scope ${missing.join(' ')}.`,
      'insufficient_scope',
    );
  };

  const guard: MiddlewareFunction = (request, next) => {
    assertOwnRequest(request, 'bearerAuth()', source);
    const token = /^bearer +(.+)/i.exec(request.header('authorization') ?? '')?.[1];
    if (token === undefined) throw authError(401, 'E_TOKEN_MISSING', 'Send a token as Authorization: Bearer <token>.');
    const header = headerOf(token);
    // A token with an algorithm that is not accepted causes no lookup.
    const fixedKeys = header && keys.get(header.alg);
    return andThen(fixedKeys && findKeys ? findKeys({ ...header }) : fixedKeys, (candidates = []) => {
      request.state[stateKey] = authorize(token, candidates, header);
      return next();
    });
  };
  const security: Security = { scheme: 'bearer', format: 'JWT', scopes, ...(findKeys && { looksUpKeys: true }) };
  Object.defineProperty(guard, 'name', { value: 'bearerAuth' });
  return Object.assign(guard, { [SECURITY]: security });
}

/** Returns `undefined` for a token that cannot be verified, whatever the key. */
function headerOf(token: string): TokenHeader | undefined {
  try {
    const header = jwt.decode(token, { complete: true })?.header;
    // `crit` lists extensions that a verifier must support (RFC 7515, 4.1.11), and we support none.
    return header?.crit === undefined ? (header as TokenHeader | undefined) : undefined;
  } catch {
    // The header says JWT, and the payload is not JSON.
    return undefined;
  }
}

function verify(token: string, candidates: readonly KeyObject[], checks: jwt.VerifyOptions): Claims {
  for (const key of candidates) {
    try {
      const claims = jwt.verify(token, key, checks);
      if (isRecord(claims)) return claims;
    } catch (error) {
      if ((error as Error).message !== 'invalid signature') throw error;
    }
  }
  throw new jwt.JsonWebTokenError('invalid token');
}

/** Returns a message that is safe for clients. The messages of jsonwebtoken quote the token and our configuration. */
function reasonFor(error: unknown): string {
  if (error instanceof jwt.TokenExpiredError) return 'The token has expired.';
  if (error instanceof jwt.NotBeforeError) return 'The token is not valid yet.';
  const claim = /^jwt (audience|issuer) invalid/.exec((error as Error).message)?.[1];
  return claim ? `The token has the wrong ${claim}.` : 'The token is malformed, or its signature is not accepted.';
}

/** `scope` is the standard claim (RFC 8693). Microsoft and Okta write `scp`. */
function scopesOf({ scope, scp }: Claims): unknown[] {
  return [scope, scp].flatMap((claim) => (typeof claim === 'string' ? claim.split(' ') : claim));
}
