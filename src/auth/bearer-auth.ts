import { KeyObject } from 'node:crypto';
import jwt from 'jsonwebtoken';
import { aDuration, type Duration, toMilliseconds } from '../common/duration.js';
import { checkOptions, isRecord, listOf, oneOf, type Rule, rule, shape } from '../common/options.js';
import { HttpError } from '../http/http-error.js';
import type { MiddlewareFunction } from '../http/middleware.js';
import { SECURITY } from '../http/middleware.js';
import { ALGORITHMS, type KeyOptions, keysByAlgorithm } from './keys.js';

/** The options of `bearerAuth`. */
export interface BearerAuthOptions extends KeyOptions {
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
  stateKey?: string | undefined;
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
  publicKey: oneOrMore(aKey),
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
 * `request.state.claims`. Following RFC 6750, it responds with 401 (`E_TOKEN_MISSING`, `E_TOKEN_EXPIRED` or
 * `E_TOKEN_INVALID`), or with 403 for a missing scope (`E_INSUFFICIENT_SCOPE`).
 *
 * @throws `E_INVALID_OPTION` if an option is invalid, or if the keys don't suit the algorithms.
 *
 * @example
 * const pilots = bearerAuth({ publicKey, algorithms: ['RS256'], audience: 'flights', scopes: ['flights:write'] });
 * router.post('/flights', pilots, fileFlight);
 */
export function bearerAuth(options: BearerAuthOptions): MiddlewareFunction {
  let keys!: Map<string, KeyObject[]>;
  checkOptions(options ?? {}, (value, path) => {
    bearerOptions(value, path);
    keys = keysByAlgorithm(value as KeyOptions);
  });
  const { audience, issuer, clockTolerance = '0s', realm = 'api', stateKey = 'claims' } = options;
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

  const guard: MiddlewareFunction = (request, next) => {
    const token = /^bearer +(.+)/i.exec(request.header('authorization') ?? '')?.[1];
    if (token === undefined) throw authError(401, 'E_TOKEN_MISSING', 'Send a token as Authorization: Bearer <token>.');
    let claims: Claims;
    try {
      claims = verify(token, keys, checks);
    } catch (error) {
      const code = error instanceof jwt.TokenExpiredError ? 'E_TOKEN_EXPIRED' : 'E_TOKEN_INVALID';
      throw authError(401, code, reasonFor(error), 'invalid_token', error);
    }
    const granted = scopesOf(claims);
    const missing = scopes.filter((scope) => !granted.includes(scope));
    if (missing.length > 0) {
      throw authError(
        403,
        'E_INSUFFICIENT_SCOPE',
        `The token lacks the scope ${missing.join(' ')}.`,
        'insufficient_scope',
      );
    }
    request.state[stateKey] = claims;
    return next();
  };
  Object.defineProperty(guard, 'name', { value: 'bearerAuth' });
  return Object.assign(guard, { [SECURITY]: { scheme: 'bearer', format: 'JWT', scopes } });
}

function verify(token: string, keys: Map<string, KeyObject[]>, checks: jwt.VerifyOptions): Claims {
  const header = jwt.decode(token, { complete: true })?.header;
  // Reject tokens with `crit`: it lists extensions that a verifier must support (RFC 7515, 4.1.11), and we support
  // none.
  const candidates = header === undefined || header.crit !== undefined ? [] : (keys.get(header.alg) ?? []);
  for (const key of candidates) {
    try {
      const claims = jwt.verify(token, key, { ...checks, algorithms: [header!.alg as jwt.Algorithm] });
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
