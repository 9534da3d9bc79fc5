import { flowTablesOf, type InspectedRoute, type InspectedTable } from '../dialects/flow/inspection.js';
import { isFlowLookup } from '../dialects/flow/lookup.js';
import { matchPlain } from '../dialects/flow/match-route.js';
import { admit, type MatchContext, serves } from '../matching/entry.js';
import { type MatcherOptions, patternMatcher } from '../matching/matcher.js';
import type { Params } from '../matching/values.js';
import type { RouteInfo } from '../routing/listing.js';
import { type AnyRouter, type Core, coreOf } from '../routing/router.js';
import type { RouteRecord } from '../routing/table/route-record.js';
import { type Paint, printable } from './terminal.js';

/** A request, as far as routing goes. The path lacks that of `baseUrl`. */
export interface Probe extends MatchContext {
  readonly method: string;
  readonly path: string;
  /** For the part handlers of Flow. */
  readonly parameters?: Record<string, unknown> | undefined;
}

export interface ProbeResult {
  readonly route: RouteRecord;
  readonly params: Params;
  /** The cache tags of a Flow route. */
  readonly tags?: readonly string[];
}

/** `index` counts from 1. */
export type ListedRoute = { index: number } & RouteInfo;

/** The routes of an app in every notation, and which of them a request reaches. It runs no middleware or handler. */
export class Routes {
  readonly core: Core;
  readonly all: readonly RouteRecord[];
  readonly flowTables: readonly InspectedTable[];
  readonly #listed: ReadonlyMap<RouteRecord, ListedRoute>;
  readonly #adopted: readonly RouteRecord[];
  readonly #matchers = new Map<RouteRecord, (path: string) => Params | null>();

  constructor(router: AnyRouter) {
    this.core = coreOf(router);
    this.all = this.core.table.routes;
    this.flowTables = flowTablesOf(router);
    this.#listed = new Map(router.list().map((info, at) => [this.all[at]!, { index: at + 1, ...info }]));
    this.#adopted = this.all.filter(isAdopted);
  }

  listed(route: RouteRecord): ListedRoute {
    return this.#listed.get(route)!;
  }

  /** A Flow route as its table has it. */
  inFlow(route: RouteRecord): { table: InspectedTable; definition: InspectedRoute } | undefined {
    if (route.declaration.lookup === undefined) return undefined;
    for (const table of this.flowTables) {
      const definition = table.routes.find(({ listIndex }) => this.all[listIndex] === route);
      if (definition) return { table, definition };
    }
    return undefined;
  }

  /** Whether only the app's own code knows what a route matches: a Flow route with a part handler or an object. */
  isOpaque(route: RouteRecord): boolean {
    return compiledFlowRoute(route)?.compiled.isCustom ?? false;
  }

  /** The route that answers, without the caches of Flow. A broken escape rejects. */
  async find(probe: Probe): Promise<ProbeResult | null> {
    const { method, path, parameters } = probe;
    const found = this.core.table.matcher.match(method, path, probe);
    if (found) return found;
    const breaksSlashRule = this.core.settings.matching.strictSlash && path.length > 1 && path.endsWith('/');
    for (const table of breaksSlashRule ? [] : this.flowTables) {
      const inTable = await table.match(path, { method, parameters });
      const route = inTable && this.all[inTable.route.listIndex]!;
      const ofHost = route && admit(route.entry, path, probe);
      if (ofHost) return { route, params: { ...inTable.values, ...ofHost }, tags: inTable.tags };
    }
    for (const route of this.#adopted) {
      const params = serves(route, method) && this.paramsOf(route, path);
      if (params) return { route, params };
    }
    return null;
  }

  /** What the pattern of one route reads from a path, whichever route would get the request. */
  paramsOf(route: RouteRecord, path: string): Params | null {
    let matches = this.#matchers.get(route);
    if (matches === undefined) {
      matches = flowMatcher(route) ?? patternMatcher(route.entry.pattern, this.matchingOf(route));
      this.#matchers.set(route, matches);
    }
    return matches(path);
  }

  matchingOf(route: RouteRecord): MatcherOptions {
    const { matching } = this.core.settings;
    // Those are the defaults of @koa/router.
    if (isAdopted(route)) return { caseSensitive: false, strictSlash: false };
    return route.declaration.lookup ? { ...matching, caseSensitive: true } : matching;
  }
}

export function isAdopted({ declaration }: RouteRecord): boolean {
  return declaration.notation === 'adopted';
}

/** The pattern with what else a request needs, as in `https://{tenant}.example.com/pay [ajax]`. */
export function addressOf({ scheme, host, pattern, when }: RouteInfo): string {
  return printable(`${scheme ? `${scheme}://${host ?? '*'}` : (host ?? '')}${pattern}${when ? ` [${when}]` : ''}`);
}

/** The cells that say which route is meant: its number, methods, pattern, name and source. */
export function cellsOf(route: ListedRoute, paint: Paint): [string, string, string, string, string] {
  const { index, methods, name = '', source } = route;
  return [paint.dim(`#${index}`), paint.cyan(methods.join('|')), addressOf(route), printable(name), paint.dim(source)];
}

export function compiledFlowRoute({ declaration }: RouteRecord) {
  const { lookup } = declaration;
  if (!isFlowLookup(lookup)) return undefined;
  return { engine: lookup.engine, compiled: lookup.engine.routes[lookup.declarations.indexOf(declaration)]! };
}

/** Flow never goes back in a path, so it matches less than the same pattern would natively. */
function flowMatcher(route: RouteRecord): ((path: string) => Params | null) | undefined {
  const { engine, compiled } = compiledFlowRoute(route) ?? {};
  if (engine === undefined || compiled === undefined || compiled.isCustom) return undefined;
  return (path) => {
    const inside = route.scope.enter(path);
    const matched = inside && matchPlain(compiled, engine.routePath(inside.rest));
    return matched ? { ...matched.values, ...inside.params } : null;
  };
}
