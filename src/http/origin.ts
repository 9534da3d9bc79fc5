import { type AnyRequest, CONTEXT } from './request.js';

/**
 * Whether `origin` is this site: the origin of `baseUrl` or of the request's host. The HTTPS form of the host always
 * counts, because behind an untrusted TLS proxy every request appears to be plain HTTP.
 */
export function isOwnOrigin(request: AnyRequest, origin: string): boolean {
  if (origin === request[CONTEXT].origin) return true;
  return [request.scheme, 'https'].some((scheme) => {
    const own = `${scheme}://${request.host}`;
    return /^https?:/.test(own) && URL.canParse(own) && new URL(own).origin === origin;
  });
}
