import { ownProperty } from '../common/field-path.js';
import { aBoolean, checkOptions, listOf, rule, shape } from '../common/options.js';
import { kindOf } from '../http/body/body-kind.js';
import { peekField } from '../http/body/request-body.js';
import { HttpError, isHttpError } from '../http/http-error.js';
import { SAFE_METHODS } from '../http/methods.js';
import { CAN_SKIP, HttpMiddleware, type Next, Priority } from '../http/middleware.js';
import { BUILT_IN } from '../http/middleware-identity.js';
import { isOwnOrigin } from '../http/origin.js';
import { CONTEXT, EXCHANGE, type HttpRequest } from '../http/request.js';
import type { HttpResponse } from '../http/response.js';
import { ACCEPTS_TOKEN } from '../session/symbols.js';

export const TOKEN_FIELD = '_csrf';

/** The router's `csrf` option. */
export interface CsrfOptions {
  /**
   * Other origins that may send unsafe requests without a token, such as `https://admin.example.com`. Matching is
   * exact, so list each subdomain. Defaults to none.
   */
  trustedOrigins?: readonly string[] | undefined;
  /** Requires the session's CSRF token on every unsafe request, whatever its origin. Defaults to `false`. */
  requireToken?: boolean | undefined;
}

declare module '../http/request.js' {
  interface RouteContext {
    readonly csrfOptions: CsrfOptions | undefined;
  }
}

interface CsrfRules {
  readonly trusted: ReadonlySet<string>;
  readonly requiresToken: boolean;
}

const anOrigin = rule(
  "an origin such as 'https://admin.example.com', without a path or a wildcard",
  (value) => typeof value === 'string' && /^[a-z][a-z\d+.-]*:\/\/[^/\\?#*@\s]+\/?$/i.test(value) && URL.canParse(value),
);

export const csrfOptions = shape<CsrfOptions>({ trustedOrigins: listOf(anOrigin), requireToken: aBoolean });

/** The authentication schemes whose credentials a browser adds by itself, as it adds cookies. */
const AMBIENT_AUTHORIZATION = /^(?:basic|digest|negotiate|ntlm)(?:\s|$)/i;

type TokenStatus = 'valid' | 'missing' | 'wrong' | 'stateless';

const REMEDIES = {
  missing: `Send the session's token in the field ${TOKEN_FIELD}, before any file, or in the header X-CSRF-Token.`,
  wrong: 'Its token is wrong, or its session has ended. Reload the form and send it again.',
  stateless: 'The route is stateless, so no token can be checked.',
};

/**
 * CSRF protection, applied to every route by default. Rejects cross-site requests that have no valid token with a 403
 * (`E_CSRF`). GET, HEAD, OPTIONS and TRACE are not checked. Configure it with the router's `csrf` option, and exempt a
 * route with `without`.
 *
 * @example
 * router.post('/saml/callback', { without: [VerifyCsrf] }, signIn);
 */
export class VerifyCsrf extends HttpMiddleware {
  /** The middleware's position in the pipeline: `Priority.FRAMEWORK`. */
  static override priority: number = Priority.FRAMEWORK;
  /** @internal */
  static readonly [BUILT_IN] = 'VerifyCsrf';
  /** Absent in a subclass that passes no options. It follows those of the router. */
  readonly #rules: CsrfRules | undefined;

  /**
   * Creates the middleware. The router creates its own instance from its `csrf` option. A subclass that passes
   * no options follows that option too.
   *
   * @throws `E_INVALID_OPTION` if an option is invalid.
   */
  constructor(options?: CsrfOptions) {
    super();
    if (options !== undefined) checkOptions(options, csrfOptions);
    this.#rules = options === undefined && new.target !== VerifyCsrf ? undefined : rulesOf(options);
  }

  /**
   * Calls `next` if the request needs no token, or has a valid one in its `X-CSRF-Token` header or `_csrf` field.
   *
   * @throws A 403 `HttpError` with the code `E_CSRF` otherwise.
   */
  handle(request: HttpRequest, next: Next): Promise<HttpResponse> {
    if (this.#needsNoToken(request)) return next();
    return tokenStatus(request).then((status) => {
      if (status === 'valid') return next();
      throw new HttpError(403, this.#explain(request, status), { code: 'E_CSRF' });
    });
  }

  /** @internal A subclass that overrides `handle` may check more than the token, so it always runs. */
  [CAN_SKIP](request: HttpRequest): boolean {
    return this.handle === VerifyCsrf.prototype.handle && this.#needsNoToken(request);
  }

  #needsNoToken(request: HttpRequest): boolean {
    if (SAFE_METHODS.has(request.method)) return true;
    const { trusted, requiresToken } = this.#rulesFor(request);
    if (requiresToken) return false;
    const { 'sec-fetch-site': site, origin, cookie, authorization = '' } = request.headers;
    if (site === 'same-origin' || site === 'none') return true;
    if (site === undefined && origin === undefined) return true;
    if (origin !== undefined && (trusted.has(origin) || isFromOwnPage(request, origin, site))) return true;
    if (cookie || AMBIENT_AUTHORIZATION.test(authorization)) return false;
    // Any other Authorization header was set by a script, which the browser allows only after a CORS preflight.
    return authorization !== '' || request[CONTEXT].stateless;
  }

  #rulesFor(request: HttpRequest): CsrfRules {
    return this.#rules ?? rulesOf(request[CONTEXT].csrfOptions);
  }

  #explain(request: HttpRequest, status: keyof typeof REMEDIES): string {
    const { origin } = request.headers;
    if (this.#rulesFor(request).requiresToken) return `This request needs a valid CSRF token. ${REMEDIES[status]}`;
    const source = origin === undefined || origin === 'null' ? 'another site' : origin.slice(0, 200);
    return (
      `This request comes from ${source}, and has no valid CSRF token. ${REMEDIES[status]} ` +
      'To let that site in, add its origin to csrf.trustedOrigins.'
    );
  }
}

function rulesOf({ trustedOrigins, requireToken = false }: CsrfOptions = {}): CsrfRules {
  return { trusted: new Set(trustedOrigins?.map(normalizeOrigin)), requiresToken: requireToken };
}

function isFromOwnPage(request: HttpRequest, origin: string, fetchSite: unknown): boolean {
  // If the browser says that the host's own HTTP origin is another origin, the request really came over HTTPS.
  const isDowngrade = fetchSite !== undefined && origin.startsWith('http:') && origin !== request[CONTEXT].origin;
  return !isDowngrade && isOwnOrigin(request, origin);
}

/** Avoids `URL.origin`, which is "null" for app and extension schemes such as `capacitor:`. */
function normalizeOrigin(origin: string): string {
  const { protocol, host } = new URL(origin);
  return `${protocol}//${host}`;
}

async function tokenStatus(request: HttpRequest): Promise<TokenStatus> {
  if (request[CONTEXT].stateless) return 'stateless';
  const header = request.header('x-csrf-token');
  if (await matchesSessionToken(request, header)) return 'valid';
  // The field may appear twice, such as when both a layout and a page render it.
  const [field] = [await tokenInBody(request)].flat();
  if (await matchesSessionToken(request, field)) return 'valid';
  return header || field ? 'wrong' : 'missing';
}

async function tokenInBody(request: HttpRequest): Promise<unknown> {
  const exchange = request[EXCHANGE];
  if (kindOf(exchange) !== 'json') return peekField(exchange, TOKEN_FIELD, request[CONTEXT].limits);
  try {
    return ownProperty(await request.body(), TOKEN_FIELD);
  } catch (error) {
    if (isHttpError(error) && error.code === 'E_MALFORMED_BODY') return undefined;
    throw error;
  }
}

async function matchesSessionToken(request: HttpRequest, token: unknown): Promise<boolean> {
  if (typeof token !== 'string' || token === '') return false;
  return (await request.session())[ACCEPTS_TOKEN](token);
}
