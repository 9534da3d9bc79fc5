import { type AnyRequest, CONTEXT } from './request.js';

/**
 * Whether an origin is this site: that of `baseUrl`, or the host that the request was sent to. The https form of that
 * host always counts, since behind a TLS proxy that the host does not trust every request looks like http.
 */
export function isOwnOrigin(request: AnyRequest, origin: string): boolean {
  if (origin === request[CONTEXT].origin) return true;
  return [request.scheme, 'https'].some((scheme) => {
    const own = `${scheme}://${request.host}`;
    return /^https?:/.test(own) && URL.canParse(own) && new URL(own).origin === origin;
  });
}
