import { knownHostRouteOf } from '../adoption/adopted-route.js';
import { adoptionsOf } from '../adoption/adoptions.js';
import { printable } from '../common/printable.js';
import { flowTablesOf, type InspectedRoute, type InspectedTable } from '../dialects/flow/inspection.js';
import { isFlowLookup } from '../dialects/flow/lookup.js';
import { matchPlain } from '../dialects/flow/match-route.js';
import { handlesMethod, type MatchContext, matchConditions } from '../matching/entry.js';
import { type MatcherOptions, patternMatcher } from '../matching/matcher.js';
import type { Params } from '../matching/values.js';
import type { RouteInfo } from '../routing/listing.js';
import { type AnyRouter, type Core, coreOf } from '../routing/router.js';
import type { RouteRecord } from '../routing/table/route-record.js';
import { type Colors } from './terminal.js';

/** The parts of a request that routing looks at. `path` excludes the base path of `baseUrl`. */
export interface Probe extends MatchContext {
  readonly method: string;
  readonly path: string;
  /** The routing parameters passed to Flow's route part handlers. */
  readonly parameters?: Record<string, unknown> | undefined;
}

export interface ProbeResult {
  readonly route: RouteRecord;
  readonly params: Params;
  /** The cache tags of a Flow route. */
  readonly tags?: readonly string[];
}

/** A route as the CLI lists it. `index` is 1-based. */
export type ListedRoute = { index: number } & RouteInfo;

/** Lists an app's routes in every notation, and finds the route for a request. Runs no middleware or handlers. */
export class RouteInspector {
  readonly core: Core;
  readonly all: readonly RouteRecord[];
  /** The adopted routes, in the order in which their hosts try them. */
  readonly adopted: readonly RouteRecord[];
  readonly flowTables: readonly InspectedTable[];
  readonly #listed: ReadonlyMap<RouteRecord, ListedRoute>;
  readonly #matchers = new Map<RouteRecord, (path: string) => Params | null>();

  constructor(router: AnyRouter) {
    this.core = coreOf(router);
    this.all = this.core.table.routes;
    this.flowTables = flowTablesOf(router);
    this.#listed = new Map(router.list().map((info, at) => [this.all[at]!, { index: at + 1, ...info }]));
    this.adopted = adoptionsOf(this.core.table)?.records ?? this.all.filter(isAdopted);
  }

  listed(route: RouteRecord): ListedRoute {
    return this.#listed.get(route)!;
  }

  /** Returns the Flow table that holds a route and its definition there, or `undefined` if it is not a Flow route. */
  flowDefinitionOf(route: RouteRecord): { table: InspectedTable; definition: InspectedRoute } | undefined {
    if (route.declaration.lookup === undefined) return undefined;
    for (const table of this.flowTables) {
      const definition = table.routes.find(({ listIndex }) => this.all[listIndex] === route);
      if (definition) return { table, definition };
    }
    return undefined;
  }

  /** Whether matching depends on app code, as for a Flow route with a part handler or an object lookup. */
  isOpaque(route: RouteRecord): boolean {
    return compiledFlowRoute(route)?.compiled.isCustom ?? false;
  }

  /** Finds the route for a request, bypassing Flow's caches. Rejects on malformed percent-encoding. */
  async find(probe: Probe): Promise<ProbeResult | null> {
    const { method, path, parameters } = probe;
    const { matcher, adopted } = this.core.table;
    const found = matcher.match(method, path, probe);
    if (found)
      return adopted?.outranks(found.route, method, { ...probe, mountPath: '' }) ? this.#findAdopted(probe) : found;
    const breaksSlashRule = this.core.settings.matching.strictSlash && path.length > 1 && path.endsWith('/');
    for (const table of breaksSlashRule ? [] : this.flowTables) {
      const inTable = await table.match(path, { method, parameters });
      const route = inTable && this.all[inTable.route.listIndex]!;
      const ofHost = route && matchConditions(route.entry, path, probe);
      if (ofHost) return { route, params: { ...inTable.values, ...ofHost }, tags: inTable.tags };
    }
    return this.#findAdopted(probe);
  }

  /** Finds the first route that the host would try, leaving aside those that only guard or prepare later routes. */
  #findAdopted({ method, path, host }: Probe): ProbeResult | null {
    const matches = this.adopted.flatMap((route) => {
      const known = knownHostRouteOf(route);
      const params =
        handlesMethod(route, method) && known?.host.acceptsHost?.(host) !== false && this.paramsOf(route, path);
      return params ? { route, params, known } : [];
    });
    const first = matches.find(({ known }) => !known?.isMiddleware) ?? matches[0];
    const best = matches.find(
      ({ known }) => known?.host.layer === first?.known?.host.layer && known?.fitsOwnPath(path),
    );
    return best ?? first ?? null;
  }

  /** Matches a path against one route's pattern, ignoring any route that would take precedence. */
  paramsOf(route: RouteRecord, path: string): Params | null {
    const known = knownHostRouteOf(route);
    if (known) return known.match(path) ?? null;
    let matches = this.#matchers.get(route);
    if (matches === undefined) {
      matches = flowMatcher(route) ?? patternMatcher(route.entry.pattern, this.matchingOf(route));
      this.#matchers.set(route, matches);
    }
    return matches(path);
  }

  matchingOf(route: RouteRecord): MatcherOptions {
    const { matching } = this.core.settings;
    // Adopted routes are matched with the defaults of @koa/router and Express.
    if (isAdopted(route)) return { caseSensitive: false, strictSlash: false };
    return route.declaration.lookup ? { ...matching, caseSensitive: true } : matching;
  }
}

export function isAdopted({ declaration }: RouteRecord): boolean {
  return declaration.notation === 'adopted';
}

/** Formats a route's pattern with its scheme, host and `when`, as in `https://{tenant}.example.com/pay [ajax]`. */
export function addressOf({ scheme, host, pattern, when }: RouteInfo): string {
  return printable(`${scheme ? `${scheme}://${host ?? '*'}` : (host ?? '')}${pattern}${when ? ` [${when}]` : ''}`);
}

/** Returns the table cells that identify a route: index, methods, pattern, name and source. */
export function cellsOf(route: ListedRoute, colors: Colors): [string, string, string, string, string] {
  const { index, methods, name = '', source } = route;
  return [
    colors.dim(`#${index}`),
    colors.cyan(methods.join('|')),
    addressOf(route),
    printable(name),
    colors.dim(source),
  ];
}

export function compiledFlowRoute({ declaration }: RouteRecord) {
  const { lookup } = declaration;
  if (!isFlowLookup(lookup)) return undefined;
  return { engine: lookup.engine, compiled: lookup.engine.routes[lookup.declarations.indexOf(declaration)]! };
}

/** Flow's matcher never backtracks, so it matches fewer paths than the native matcher would for the same pattern. */
function flowMatcher(route: RouteRecord): ((path: string) => Params | null) | undefined {
  const { engine, compiled } = compiledFlowRoute(route) ?? {};
  if (engine === undefined || compiled === undefined || compiled.isCustom) return undefined;
  return (path) => {
    const inside = route.scope.splitPath(path);
    const matched = inside && matchPlain(compiled, engine.routePath(inside.rest));
    return matched ? { ...matched.values, ...inside.params } : null;
  };
}
