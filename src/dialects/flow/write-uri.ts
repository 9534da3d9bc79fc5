import { BothwaysError, describe } from '../../common/errors.js';
import { type Constraints, DEFAULT_PORTS } from './parts/uri-constraints.js';

/** What a link is written against. */
export interface Base {
  /** Gives the scheme, the host and the port that no constraint gives. */
  readonly site: URL | undefined;
  /** What the path starts with, without a trailing slash. */
  readonly path: string;
  /** Where the page is that will hold the link. It is compared, and never written: a client chooses its Host. */
  readonly page: { readonly scheme: string; readonly hostname: string } | undefined;
  readonly absolute: boolean;
}

const HOST = /^(?:[\p{L}\p{N}_.-]+|\[[\da-f:.]+\])$/iu;

/** A path from the root, unless the link has to be absolute or its constraints lead away from the base. */
export function writeUri(constraints: Constraints, base: Base): string {
  const { path = '', pathPrefix = '', pathSuffix = '', query, fragment } = constraints;
  // A second slash at the start would make the rest a host.
  const whole = (pathPrefix + path + pathSuffix).replace(/^\/+/, '');
  return (
    originOf(constraints, base) +
    `${base.path}/${escapeIn(whole).replaceAll('?', '%3F')}` +
    (query ? `?${escapeIn(query)}` : '') +
    (fragment ? `#${escapeIn(fragment)}` : '')
  );
}

function originOf(constraints: Constraints, { site, page, absolute }: Base): string {
  const baseScheme = site?.protocol.slice(0, -1) ?? page?.scheme;
  const scheme = constraints.scheme ?? (site || baseScheme === 'http' ? baseScheme! : 'https');
  const basePort = site?.port ? Number(site.port) : undefined;
  const port = constraints.port ?? basePort ?? DEFAULT_PORTS[scheme];
  const host = hostOf(constraints, site?.hostname);

  const namesHost = (constraints.host ?? constraints.hostPrefix ?? constraints.hostSuffix) !== undefined;
  const leaves =
    (constraints.scheme !== undefined && (scheme !== baseScheme || scheme !== (page?.scheme ?? scheme))) ||
    (namesHost && (site === undefined || host !== site.hostname || host !== (page?.hostname ?? host))) ||
    (constraints.port !== undefined && port !== (basePort ?? DEFAULT_PORTS[baseScheme ?? '']));
  if (!absolute && !leaves) return '';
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

function hostOf({ host: demanded, hostPrefix, hostSuffix }: Constraints, ofSite?: string): string | undefined {
  let host = demanded ?? ofSite;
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

/** Escapes what may not stand in a URI, or would end this piece of it. Existing escapes stay as they are. */
function escapeIn(piece: string): string {
  return piece.toWellFormed().replace(/[^!-~]+|["#<>\\`{}]|%(?![\da-f]{2})/gi, encodeURIComponent);
}
