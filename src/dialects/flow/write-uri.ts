import { BothwaysError, describe } from '../../common/errors.js';
import { type Constraints, DEFAULT_PORTS } from './parts/uri-constraints.js';

/** The base that a link is generated against. */
export interface UriBase {
  /** The base URL. It supplies the scheme, host and port unless a constraint overrides them. */
  readonly site: URL | undefined;
  /** The path prefix, without a trailing slash. */
  readonly path: string;
  /**
   * The origin of the current request. It is only compared, never written to the link, because the client controls the
   * Host header.
   */
  readonly page: { readonly scheme: string; readonly hostname: string } | undefined;
  readonly absolute: boolean;
}

const HOST = /^(?:[\p{L}\p{N}_.-]+|\[[\da-f:.]+\])$/iu;

/** Builds a root-relative URI, or an absolute one if that is requested or the constraints change the origin. */
export function writeUri(constraints: Constraints, base: UriBase): string {
  const { path = '', pathPrefix = '', pathSuffix = '', query, fragment } = constraints;
  // Strip leading slashes: a link that starts with `//` is protocol-relative and points at another host.
  const fullPath = (pathPrefix + path + pathSuffix).replace(/^\/+/, '');
  return (
    originOf(constraints, base) +
    `${base.path}/${encodeUnsafe(fullPath).replaceAll('?', '%3F')}` +
    (query ? `?${encodeUnsafe(query)}` : '') +
    (fragment ? `#${encodeUnsafe(fragment)}` : '')
  );
}

function originOf(constraints: Constraints, { site, page, absolute }: UriBase): string {
  const baseScheme = site?.protocol.slice(0, -1) ?? page?.scheme;
  const scheme = constraints.scheme ?? (site || baseScheme === 'http' ? baseScheme! : 'https');
  const basePort = site?.port ? Number(site.port) : undefined;
  const port = constraints.port ?? basePort ?? DEFAULT_PORTS[scheme];
  const host = hostOf(constraints, site?.hostname);

  const constrainsHost = (constraints.host ?? constraints.hostPrefix ?? constraints.hostSuffix) !== undefined;
  const changesOrigin =
    (constraints.scheme !== undefined && (scheme !== baseScheme || scheme !== (page?.scheme ?? scheme))) ||
    (constrainsHost && (site === undefined || host !== site.hostname || host !== (page?.hostname ?? host))) ||
    (constraints.port !== undefined && port !== (basePort ?? DEFAULT_PORTS[baseScheme ?? '']));
  if (!absolute && !changesOrigin) return '';
  if (host === undefined) {
    throw new BothwaysError(
      'E_NO_BASE_URL',
      "This link has to be absolute, which needs new Router({ baseUrl: 'https://example.com' }). The Host header is " +
        'never used: a client can put anything in it.',
    );
  }
  if (!HOST.test(host)) {
    const message = `UriConstraints made ${describe(host)}, which is not a host. Give a port with withPort().`;
    throw new BothwaysError('E_URI_VALUE', message);
  }
  return `${scheme}://${host}${port === undefined || port === DEFAULT_PORTS[scheme] ? '' : `:${port}`}`;
}

function hostOf({ host: required, hostPrefix, hostSuffix }: Constraints, siteHost?: string): string | undefined {
  let host = required ?? siteHost;
  if (host === undefined) return undefined;
  if (hostPrefix) {
    const replaced = hostPrefix.replaces.find((prefix) => host!.startsWith(prefix)) ?? '';
    host = hostPrefix.text + host.slice(replaced.length);
  }
  if (hostSuffix) {
    const replaced =
      hostSuffix.replaces.length === 0 ? '' : hostSuffix.replaces.find((suffix) => host!.endsWith(suffix));
    if (replaced !== undefined) host = host.slice(0, host.length - replaced.length) + hostSuffix.text;
  }
  return host.toLowerCase();
}

/** Percent-encodes characters that are invalid in a URI or would end this component. Keeps existing escapes. */
function encodeUnsafe(component: string): string {
  return component.toWellFormed().replace(/[^!-~]+|["#<>\\`{}]|%(?![\da-f]{2})/gi, encodeURIComponent);
}
