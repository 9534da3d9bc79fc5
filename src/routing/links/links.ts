import { toMilliseconds } from '../../common/duration.js';
import { BothwaysError, describe } from '../../common/errors.js';
import { fieldOf } from '../../common/field-path.js';
import { aBoolean, anObject, aString, checkOptions, isRecord, shape } from '../../common/options.js';
import { type AnyRequest, EXCHANGE, type LinkRequest, RAW_PARAMS } from '../../http/request.js';
import type { UriOptions, UriTarget } from '../../http/route.js';
import { type HostPattern, hostnameOf } from '../../matching/host.js';
import { namesOf, type Part, paramsOf, shapeOf } from '../../pattern/pattern.js';
import { type Pair, pairsOf, writeQuery } from '../../uri/query.js';
import { formatParam, UriTemplate, type Values } from '../../uri/template.js';
import type { Settings } from '../settings.js';
import type { MountedScope } from '../table/mounted-scope.js';
import type { RouteRecord } from '../table/route-record.js';
import type { RouteTable } from '../table/route-table.js';
import { assertLinkNotTaken } from './taken-link.js';
import { routeFor, routesFor } from './targets.js';

const uriOptions = shape<UriOptions>({ query: anObject, fragment: aString, absolute: aBoolean });

/** Builds the URIs of one router. */
export class Links {
  /** The path at which the host framework mounts the router. Empty until a request reveals it. */
  seenMountPath = '';
  readonly table: RouteTable;
  readonly #settings: Settings;

  constructor(table: RouteTable) {
    this.table = table;
    this.#settings = table.root.rootSettings;
  }

  /** The prefix of the paths of `route`, which defaults to the request's own. */
  basePath(request?: AnyRequest, route = request?.route as RouteRecord | undefined): string {
    const usual = this.#settings.basePath || (request?.[EXCHANGE].mountPath ?? '');
    return route && this.table.adopted ? this.table.adopted.basePathOf(route, usual, request) : usual;
  }

  write({ target, values: given, options, signed, dropExtraValues }: LinkRequest, request?: AnyRequest): string {
    if (options !== undefined) checkOptions(options, uriOptions);
    if (given !== undefined && !isRecord(given)) {
      throw new BothwaysError(
        'E_URI_VALUE',
        `The values of a URI go in an object, like { id: 1 }, not ${describe(given)}.`,
      );
    }
    const current = request?.route as RouteRecord | undefined;
    const route = this.#find(routeFor, target, current);
    const values = current ? withCurrentParams(given, route, current, request![RAW_PARAMS]) : (given ?? {});

    const ownPath = route.template.path(values);
    const path = this.basePath(request, route) + ownPath;
    const host = route.entry.host && writeHost(route, route.entry.host, values);
    let query = dropExtraValues || given === undefined ? [] : surplusAsQuery(given, route);
    if (options?.query) query = [...query, ...pairsOf(options.query)];
    if (signed) {
      if (request === undefined) this.#throwIfMounted(route);
      assertLinkNotTaken(this.table, route, ownPath, {
        host: host ?? this.#settings.site?.host ?? request?.host ?? '',
        scheme: this.#scheme(route, request),
      });
      const expiresAt = 'expires' in signed ? Date.now() + toMilliseconds(signed.expires!) : undefined;
      query = route.scope
        .outermostSettings('secret')
        .signer.sign({ hostname: hostnameOf(host ?? ''), path }, query, expiresAt);
    }

    const leavesScheme = request !== undefined && (route.entry.scheme ?? request.scheme) !== request.scheme;
    const isAbsolute = options?.absolute ?? (host !== undefined || (leavesScheme && this.#settings.site !== undefined));
    return (
      (isAbsolute ? this.#origin(route, host, request) : '') +
      path +
      (query.length > 0 ? `?${writeQuery(query)}` : '') +
      (options?.fragment ? `#${encodeURI(options.fragment.toWellFormed()).replaceAll('#', '%23')}` : '')
    );
  }

  isCurrent(request: AnyRequest, target: UriTarget, values: Values = {}): boolean {
    const current = request.route as RouteRecord | undefined;
    // Each of several `with()` on one route of the host's has a record of its own.
    const adopted = current?.declaration.adopted;
    const isOwn = (route: RouteRecord) => (adopted ? route.declaration.adopted === adopted : route === current);
    if (!this.#find(routesFor, target, current).some(isOwn)) return false;
    const params = paramsOf(current!.entry.pattern.parts);
    return Object.entries(values).every(([name, value]) => {
      const param = params.find((one) => one.name === name) ?? { type: undefined, spans: true };
      const actual = Object.hasOwn(request[RAW_PARAMS], name)
        ? request[RAW_PARAMS][name]
        : fieldOf(request.query, name);
      return value === undefined || formatParam(value, param) === formatParam(actual, param);
    });
  }

  /** Looks a target up. A request whose route has been removed can still link to the routes removed along with it. */
  #find<Found>(
    find: (table: RouteTable, target: UriTarget | string, from?: MountedScope) => Found,
    target: UriTarget | string,
    current: RouteRecord | undefined,
  ): Found {
    try {
      return find(this.table, target, current?.scope);
    } catch (error) {
      const removed = current && this.table.removedWith(current);
      if (removed === undefined) throw error;
      return find(removed, target, current!.scope);
    }
  }

  #scheme(route: RouteRecord, request: AnyRequest | undefined): string {
    const siteScheme = this.#settings.site?.protocol.slice(0, -1);
    return route.entry.scheme ?? siteScheme ?? (request?.scheme === 'http' ? 'http' : 'https');
  }

  #origin(route: RouteRecord, host: string | undefined, request: AnyRequest | undefined): string {
    const { site } = this.#settings;
    const scheme = this.#scheme(route, request);
    const port = site?.port && site.protocol === `${scheme}:` && !route.entry.host?.hasPort ? `:${site.port}` : '';
    const name = host ?? site?.hostname;
    if (name !== undefined) return `${scheme}://${name}${port}`;
    throw new BothwaysError(
      'E_NO_BASE_URL',
      "An absolute link needs new Router({ baseUrl: 'https://example.com' }). The Host header is never used: a " +
        'client can put anything in it.',
    );
  }

  #throwIfMounted(route: RouteRecord): void {
    if (this.seenMountPath === '' || this.#settings.basePath !== '') return;
    if (this.table.adopted?.basePathOf(route, this.seenMountPath, undefined) === '') return;
    throw new BothwaysError(
      'E_NO_BASE_URL',
      `The router is mounted at ${this.seenMountPath}, and a signature covers the whole path. Pass new Router({ ` +
        `baseUrl: 'https://example.com${this.seenMountPath}' }), or use request.signedUri().`,
    );
  }
}

function surplusAsQuery(values: Values, { paramNames }: RouteRecord): Pair[] {
  const pairs: Pair[] = [];
  for (const name in values) {
    if (!paramNames.includes(name) && Object.hasOwn(values, name)) pairs.push(...pairsOf({ [name]: values[name] }));
  }
  return pairs;
}

/**
 * Fills in missing values from the current request: the host parameters that both routes have, and the parameters in
 * the common leading part of their prefixes.
 */
function withCurrentParams(given: Values = {}, route: RouteRecord, current: RouteRecord, matched: Values): Values {
  const hostNames = ({ entry }: RouteRecord) => namesOf(entry.host?.pattern.parts ?? []);
  const [targetPrefix, currentPrefix] = [route.scope.prefix.parts, current.scope.prefix.parts];
  const differs = targetPrefix.findIndex((part, index) => !isSamePart(part, currentPrefix[index]));
  const names = [
    ...hostNames(route).filter((name) => hostNames(current).includes(name)),
    ...namesOf(differs === -1 ? targetPrefix : targetPrefix.slice(0, differs)),
  ].filter((name) => given[name] === undefined);
  return names.length === 0 ? given : { ...given, ...Object.fromEntries(names.map((name) => [name, matched[name]])) };
}

function isSamePart(a: Part, b: Part | undefined): boolean {
  return b !== undefined && shapeOf([a]) === shapeOf([b]) && namesOf([a]).join() === namesOf([b]).join();
}

function writeHost(route: RouteRecord, host: HostPattern, values: Values): string {
  const template = new UriTemplate(host.pattern, route.options.defaults, () => route.toString());
  const written = template.fill(values, (value) => value.replaceAll(':', '%3A')).toLowerCase();
  if (host.match(written) !== null) return written;
  throw new BothwaysError(
    'E_URI_VALUE',
    `${describe(written)} is not a host of the form ${host.pattern.source}. Use letters, digits and hyphens.\n` +
      `  While writing a URI for ${route.toString()}`,
  );
}
