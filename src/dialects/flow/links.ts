import { BothwaysError, describe } from '../../common/errors.js';
import { aBoolean, anObject, aString, checkOptions, isRecord, type Rules, rule, shape } from '../../common/options.js';
import { type AnyRequest, CONTEXT, isRequest, RAW_PARAMS } from '../../http/request.js';
import { hostnameOf } from '../../matching/host.js';
import { namesOf } from '../../pattern/pattern.js';
import type { MountedRouteContext } from '../../routing/route-context.js';
import { coreOf, Router } from '../../routing/router.js';
import type { MountedScope } from '../../routing/table/mounted-scope.js';
import type { RouteRecord } from '../../routing/table/route-record.js';
import { UriTemplate } from '../../uri/template.js';
import { type FlowLookup, isFlowLookup } from './lookup.js';
import { type GivenParameters, parametersFrom } from './parts/route-parameters.js';
import type { Resolved } from './resolve-route.js';
import type { FlowRouteCache } from './route-cache.js';
import { type RouteValues, routeValueText, withoutValueAt } from './values.js';
import { writeUri } from './write-uri.js';

/** Options for `uriFor()`. */
export interface FlowUriOptions {
  /** Routing parameters for route part handlers. Defaults to the request's routing parameters. */
  parameters?: GivenParameters | undefined;
  /**
   * Always include the scheme and host, which normally requires a `baseUrl`. Defaults to `false`: the link is absolute
   * only if a handler's `UriConstraints` require it.
   */
  absolute?: boolean | undefined;
  /** An absolute HTTP or HTTPS URL that overrides the router's `baseUrl` for this link. */
  baseUrl?: string | undefined;
  /** The fragment to append, without the `#`. Overrides a fragment from a handler's `UriConstraints`. */
  fragment?: string | undefined;
}

/** Options for `table.resolve()`. */
export interface FlowResolveOptions extends FlowUriOptions {
  /** The current request. It supplies the mount path, the prefix's parameter values and the routing parameters. */
  request?: AnyRequest | undefined;
}

const uriRules: Rules<FlowUriOptions> = {
  parameters: anObject,
  absolute: aBoolean,
  baseUrl: rule(
    "a URL such as 'https://example.com'",
    (value) => /^https?:/i.test(value as string) && URL.canParse(value as string),
  ),
  fragment: aString,
};
const uriOptions = shape<FlowUriOptions>(uriRules);
export const resolveOptions = shape<FlowResolveOptions>({ ...uriRules, request: rule('a request', isRequest) });

/** A Flow table paired with one of the scopes where it is mounted. */
export interface MountedTable {
  readonly lookup: FlowLookup;
  readonly scope: MountedScope;
}

/**
 * Generates a link from inside an action. The package, subpackage, controller and action default to those of the
 * current request. For a different package or controller, the action defaults to `index`.
 *
 * @throws `E_UNKNOWN_ROUTE` if no Flow route can generate a link for the values.
 * @throws `E_URI_VALUE` if `request` is not a request, or a value cannot be written to a URL.
 * @throws `E_NO_BASE_URL` if the link must be absolute and there is no `baseUrl`.
 * @example
 * return redirect(await uriFor(request, { '@action': 'show', product }));
 */
export async function uriFor(
  request: AnyRequest,
  values: RouteValues = {},
  options: FlowUriOptions = {},
): Promise<string> {
  if (!isRequest(request)) {
    throw new BothwaysError('E_URI_VALUE', `uriFor takes the request first, not ${describe(request)}.`);
  }
  checkOptions(options, uriOptions);
  const complete = withCurrentTarget(checkRouteValues(values), request[RAW_PARAMS]);
  for (const table of tablesForRequest(request)) {
    const link = await resolveLink(table, complete, { ...options, request }, table.lookup.caches.resolve);
    if (link !== undefined) return link.uri;
  }
  const shown = Object.entries(complete).map(([key, value]) => `${key}: ${describe(value)}`);
  throw new BothwaysError(
    'E_UNKNOWN_ROUTE',
    `No Flow route resolves { ${shown.join(', ')} }. The values must name each default that is not in the pattern, ` +
      'and one without a part or a default needs appendExceedingArguments.',
  );
}

/**
 * Lists the Flow tables of the router that serves a request. Tables that share more scopes with the current route come
 * first, and the current route's own table wins a tie.
 */
export function tablesForRequest(request: AnyRequest): MountedTable[] {
  const { scope: currentScope } = request[CONTEXT] as MountedRouteContext;
  const current = (request.route as RouteRecord | undefined)?.declaration.lookup;
  const { lookups } = coreOf(currentScope.rootSettings.injector.resolve(Router, request) as Router).table;
  const proximity = ({ lookup, scope }: MountedTable) =>
    scope.lineage.filter((outer) => currentScope.lineage.includes(outer)).length * 2 + Number(lookup === current);
  return lookups
    .flatMap(({ lookup, scope }) => (isFlowLookup(lookup) ? { lookup, scope } : []))
    .sort((a, b) => proximity(b) - proximity(a));
}

export async function resolveLink(
  { lookup, scope }: MountedTable,
  given: RouteValues,
  { request, parameters, absolute = false, baseUrl, fragment }: FlowResolveOptions,
  cache: FlowRouteCache | undefined,
): Promise<(Resolved & { uri: string }) | undefined> {
  const prefixNames = namesOf(scope.prefix.parts);
  const values = prefixNames.reduce((rest, name) => withoutValueAt(rest, [name]), checkRouteValues(given));
  const resolved = await lookup.engine.resolve(
    values,
    parametersFrom(parameters ?? request?.state.routingParameters),
    cache,
  );
  if (resolved === undefined) return undefined;

  const site = baseUrl === undefined ? scope.rootSettings.site : new URL(baseUrl);
  const routerBasePath = request ? request[CONTEXT].basePath(request) : scope.rootSettings.basePath;
  const basePath = baseUrl === undefined ? routerBasePath : site!.pathname.replace(/\/+$/, '');
  const prefix = new UriTemplate(scope.prefix, scope.options.defaults).path({ ...request?.[RAW_PARAMS], ...given });
  const uri = writeUri(fragment === undefined ? resolved.constraints : { ...resolved.constraints, fragment }, {
    site,
    path: basePath + (prefix === '/' ? '' : prefix),
    page: request && { scheme: request.scheme, hostname: hostnameOf(request.host) },
    absolute,
  });
  return { ...resolved, uri };
}

function checkRouteValues(values: unknown): RouteValues {
  if (isRecord(values)) return values;
  const message = `Route values go in an object, like { '@action': 'show' }, not ${describe(values)}.`;
  throw new BothwaysError('E_URI_VALUE', message);
}

/**
 * Fills in missing `@` values from the current route. The subpackage is not inherited if a package is given, and the
 * action is not inherited if the package or the controller changes.
 */
function withCurrentTarget(values: RouteValues, current: RouteValues): RouteValues {
  const keeps = (key: string) =>
    values[key] === undefined ||
    routeValueText(values[key])?.toLowerCase() === routeValueText(current[key])?.toLowerCase();
  const inherited = {
    '@package': current['@package'],
    '@subpackage': values['@package'] === undefined ? current['@subpackage'] : undefined,
    '@controller': current['@controller'],
    '@action': keeps('@package') && keeps('@controller') ? current['@action'] : 'index',
  };
  const entries = [...Object.entries(inherited), ...Object.entries(values)];
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}
