import { type AnyRequest, CONTEXT } from './request.js';

/**
 * Whether `origin` is this site: the origin of `baseUrl` or of the request's host. Behind an untrusted TLS proxy every
 * request appears to be plain HTTP. So the HTTPS form of the host always counts, and the HTTP form does not count where
 * `baseUrl` says that the site is served over HTTPS.
 */
export function isOwnOrigin(request: AnyRequest, origin: string): boolean {
  const site = request[CONTEXT].origin;
  if (origin === site) return true;
  const isOfHost = [request.scheme, 'https'].some((scheme) => {
    const own = `${scheme}://${request.host}`;
    return /^https?:/.test(own) && URL.canParse(own) && new URL(own).origin === origin;
  });
  return isOfHost && !isDowngradeOf(site, origin);
}

/** Whether `origin` is the plain HTTP form of an HTTPS site, or of one of its subdomains. */
function isDowngradeOf(site: string | undefined, origin: string): boolean {
  if (!site?.startsWith('https:') || !origin.startsWith('http:')) return false;
  return `.${new URL(origin).hostname}`.endsWith(`.${new URL(site).hostname}`);
}
