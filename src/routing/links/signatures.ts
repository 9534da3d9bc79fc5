import { isDeepStrictEqual } from 'node:util';
import { HttpError } from '../../http/http-error.js';
import type { MiddlewareFunction } from '../../http/middleware.js';
import { type AnyRequest, EXCHANGE, REPLACE_QUERY } from '../../http/request.js';
import { splitUrl } from '../../http/split-url.js';
import type { MatchContext } from '../../matching/entry.js';
import { hostnameOf } from '../../matching/host.js';
import { DEFAULT_MATCH_CONTEXT } from '../../matching/matcher.js';
import { alternativeEncodings, type Signer, type VerificationResult } from '../../uri/signing.js';
import type { RouteRecord } from '../table/route-record.js';
import type { RouteTable } from '../table/route-table.js';
import type { Links } from './links.js';

/** A link to verify. When its route is unknown, every combination of signer, hostname and base path is tried. */
interface SignedLink {
  readonly signers: readonly Signer[];
  readonly hostnames: readonly string[];
  readonly bases: readonly string[];
  /** The path relative to the base path. */
  readonly path: string;
  readonly querystring: string;
  readonly method: string;
  readonly context: MatchContext;
}

/** Verifies a request's URL. If it is valid, query keys that the signature ignores are removed from the request. */
export function verifyRequest(links: Links, request: AnyRequest): VerificationResult['status'] {
  const route = request.route as RouteRecord | undefined;
  const exchange = request[EXCHANGE];
  const [base, hostname] = [links.basePath(request), hostnameOf(request.host)];
  const verdict = verify(links.table, {
    signers: route ? [route.scope.outermostSettings('secret').signer] : signersOf(links.table),
    hostnames: route ? [route.entry.host ? hostname : ''] : ['', hostname],
    // One of the host framework's own routes may be outside the router's base path.
    bases: route ? [base] : [base, exchange.mountPath],
    path: request.path,
    querystring: exchange.querystring,
    method: request.method,
    context: exchange,
  });
  if (verdict.status === 'valid') request[REPLACE_QUERY](verdict.query);
  return verdict.status;
}

export function verifyUrl(links: Links, url: string): VerificationResult['status'] {
  const { path, querystring } = splitUrl(url);
  const host = URL.canParse(url) ? new URL(url).host : '';
  const base = path.startsWith(`${links.basePath()}/`) ? links.basePath() : '';
  return verify(links.table, {
    signers: signersOf(links.table),
    hostnames: ['', hostnameOf(host)],
    bases: [base],
    path: path.slice(base.length),
    querystring,
    method: 'GET',
    context: { ...DEFAULT_MATCH_CONTEXT, host },
  }).status;
}

function verify(table: RouteTable, link: SignedLink): VerificationResult {
  const { signers, hostnames, bases, path, querystring, method, context } = link;
  const read = (variant: string) => table.matcher.match(method, variant, context);
  const isEquivalent = (variant: string) => {
    const [original, candidate] = [read(path), read(variant)];
    return original?.route === candidate?.route && isDeepStrictEqual(original?.params, candidate?.params);
  };
  const paths = [path, ...alternativeEncodings(path).filter(isEquivalent)];
  const verdicts = signers.flatMap((signer) =>
    hostnames.flatMap((hostname) =>
      bases.flatMap((base) => paths.map((one) => signer.verify({ hostname, path: base + one }, querystring))),
    ),
  );
  return verdicts.find(({ status }) => status !== 'altered') ?? verdicts[0]!;
}

/** Returns the signers of the router and of its mounted routers. Throws E_NO_SECRET if none has a secret. */
function signersOf({ scopes, root }: RouteTable): Signer[] {
  const owners = new Set(
    scopes.map((scope) => scope.outermostSettings('secret')).filter(({ options }) => options.secret),
  );
  return (owners.size > 0 ? [...owners] : [root.rootSettings]).map(({ signer }) => signer);
}

const SIGNATURE_ERRORS = {
  missing: ['E_SIGNATURE_INVALID', 'This link is invalid: it has no signature.'],
  altered: ['E_SIGNATURE_INVALID', 'This link is invalid: it has been altered.'],
  expired: ['E_SIGNATURE_EXPIRED', 'This link has expired.'],
} as const;

/** The built-in middleware of a `signed` route. */
export function signatureCheck(links: Links): MiddlewareFunction {
  return function VerifySignature(request, next) {
    const status = verifyRequest(links, request);
    if (status === 'valid') return next();
    const [code, message] = SIGNATURE_ERRORS[status];
    throw new HttpError(403, message, { code });
  };
}
