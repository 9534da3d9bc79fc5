import { BothwaysError, describe } from '../../common/errors.js';
import { aBoolean, anObject, aString, checkOptions, isRecord, type Rules, rule, shape } from '../../common/options.js';
import { type AnyRequest, CONTEXT, isRequest, RAW_PARAMS } from '../../http/request.js';
import { hostnameOf } from '../../matching/host.js';
import { namesOf } from '../../pattern/pattern.js';
import type { RouteContext } from '../../routing/route-context.js';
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

/** The options of `uriFor`. */
export interface FlowUriOptions {
  /** For part handlers. By default those of the request. */
  parameters?: GivenParameters | undefined;
  /** Whether to write the scheme and the host even if no constraint asks for it. */
  absolute?: boolean | undefined;
  /** A whole URL that takes the place of the router's `baseUrl`. */
  baseUrl?: string | undefined;
  fragment?: string | undefined;
}

/** The options of `table.resolve`. */
export interface FlowResolveOptions extends FlowUriOptions {
  /** Gives the mount path, the values of a prefix and the routing parameters. */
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

/** A table in one of the places where a router serves it. */
export interface PlacedTable {
  readonly lookup: FlowLookup;
  readonly scope: MountedScope;
}

/**
 * A link from an action. It fills in the current package, subpackage and controller, and throws if no route fits.
 *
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
  const complete = withCurrentTarget(checked(values), request[RAW_PARAMS]);
  for (const table of tablesAround(request)) {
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

/** The Flow tables of the router that serves a request: that of its route first, then the nearest. */
export function tablesAround(request: AnyRequest): PlacedTable[] {
  const { scope: here } = request[CONTEXT] as RouteContext;
  const current = (request.route as RouteRecord | undefined)?.declaration.lookup;
  const { lookups } = coreOf(here.server.injector.resolve(Router, request) as Router).table;
  const nearness = ({ lookup, scope }: PlacedTable) =>
    scope.lineage.filter((outer) => here.lineage.includes(outer)).length * 2 + Number(lookup === current);
  return lookups
    .flatMap(({ lookup, scope }) => (isFlowLookup(lookup) ? { lookup, scope } : []))
    .sort((a, b) => nearness(b) - nearness(a));
}

export async function resolveLink(
  { lookup, scope }: PlacedTable,
  given: RouteValues,
  { request, parameters, absolute = false, baseUrl, fragment }: FlowResolveOptions,
  cache: FlowRouteCache | undefined,
): Promise<(Resolved & { uri: string }) | undefined> {
  const ofPrefix = namesOf(scope.prefix.parts);
  const values = ofPrefix.reduce((rest, name) => withoutValueAt(rest, [name]), checked(given));
  const resolved = await lookup.engine.resolve(
    values,
    parametersFrom(parameters ?? request?.state.routingParameters),
    cache,
  );
  if (resolved === undefined) return undefined;

  const site = baseUrl === undefined ? scope.server.site : new URL(baseUrl);
  const ofRouter = request ? request[CONTEXT].basePath(request) : scope.server.basePath;
  const basePath = baseUrl === undefined ? ofRouter : site!.pathname.replace(/\/+$/, '');
  const prefix = new UriTemplate(scope.prefix, scope.options.defaults).path({ ...request?.[RAW_PARAMS], ...given });
  const uri = writeUri(fragment === undefined ? resolved.constraints : { ...resolved.constraints, fragment }, {
    site,
    path: basePath + (prefix === '/' ? '' : prefix),
    page: request && { scheme: request.scheme, hostname: hostnameOf(request.host) },
    absolute,
  });
  return { ...resolved, uri };
}

function checked(values: unknown): RouteValues {
  if (isRecord(values)) return values;
  const message = `Route values go in an object, like { '@action': 'show' }, not ${describe(values)}.`;
  throw new BothwaysError('E_URI_VALUE', message);
}

/** Another package does not take over the subpackage, nor another controller the action. */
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
