import { BothwaysError, describe } from '../../common/errors.js';
import { didYouMean } from '../../common/nearest.js';
import type { UriTarget } from '../../http/route.js';
import type { MountedScope } from '../table/mounted-scope.js';
import type { RouteRecord } from '../table/route-record.js';
import type { RouteTable } from '../table/route-table.js';
import type { Declaration } from '../table/scope-definition.js';

export function declarationOf(route: unknown): Declaration | undefined {
  return (route as Partial<RouteRecord> | null | undefined)?.declaration;
}

/** Returns every route that a target can refer to. In a mounted router, names resolve to its own routes first. */
export function routesFor(table: RouteTable, target: UriTarget | string, from?: MountedScope): readonly RouteRecord[] {
  const routes = typeof target === 'string' ? byName(table, target, from) : byObject(table, target);
  if (routes.length > 0) return routes;
  const declaration = declarationOf(target);
  const problem =
    typeof target === 'string'
      ? `No route is named "${target}".${remedyForName(table, target)}`
      : declaration
        ? `The route ${declaration.pattern.source} belongs to another router. Mount that router, or use its own uri().`
        : `No route of this router has ${nameOf(target)} as its handler. Register it with router.controller().`;
  throw new BothwaysError('E_UNKNOWN_ROUTE', problem);
}

/** Resolves a target to exactly one route. If its router is mounted more than once, the mount nearest `from` wins. */
export function routeFor(table: RouteTable, target: UriTarget | string, from?: MountedScope): RouteRecord {
  const named = typeof target === 'string' && (from === undefined || from.routers.length === 1) && table.named(target);
  if (named) {
    const aliases = from && named.scope !== from ? table.adopted?.aliasesOf(named) : undefined;
    return aliases?.find(({ scope, declaration }) => scope === from && !declaration.adopted!.linkError) ?? named;
  }
  const all = routesFor(table, target, from);
  if (all.length === 1) return all[0]!;
  const first = all[0]!.declaration;
  const routes = all.filter(({ declaration }) => declaration === first);
  if (typeof target === 'function' && routes.length < all.length) {
    throw ambiguous(`${target.name} has several routes. Name the method: [${target.name}, 'method'].`, all);
  }
  const sharedDepth = ({ scope }: RouteRecord) => scope.lineage.filter((outer) => from?.lineage.includes(outer)).length;
  const [nearest, next] = routes.toSorted((a, b) => sharedDepth(b) - sharedDepth(a));
  if (next === undefined || sharedDepth(next) < sharedDepth(nearest!)) return nearest!;
  throw ambiguous(
    'This route is mounted more than once. Link to it by its name, with the prefix of one mount.',
    routes,
  );
}

function remedyForName(table: RouteTable, name: string): string {
  const source = table.hostRouteNames.get(name);
  if (source === undefined) return didYouMean(name, table.names) || ' Give the route a "name" option.';
  return (
    ` The router.with() at ${source.toString()} has that name, but is on no adopted route. List it directly on a ` +
    'route, not in use() or in a wrapper, and call router.adopt(app).'
  );
}

function byName(table: RouteTable, name: string, from: MountedScope | undefined): RouteRecord[] {
  const mounts = from?.lineage.slice(1).filter(({ isRouter }) => isRouter) ?? [];
  for (const { namePrefix } of mounts.reverse()) {
    const route = table.named(namePrefix + name);
    if (route) return [route];
  }
  const route = table.named(name);
  return route ? [route, ...(table.adopted?.aliasesOf(route) ?? [])] : [];
}

function byObject(table: RouteTable, target: object): readonly RouteRecord[] {
  const declaration = declarationOf(target);
  if (declaration) {
    const routes = table.recordsOf(declaration);
    return routes.length > 1 && routes.includes(target as RouteRecord) ? [target as RouteRecord] : routes;
  }
  const [owner, method] = (Array.isArray(target) ? target : [target]) as unknown[];
  const routes = table.handledBy(owner);
  return method === undefined ? routes : routes.filter((route) => route.declaration.action?.method === method);
}

function nameOf(target: unknown): string {
  const [owner, method] = (Array.isArray(target) ? target : [target]) as unknown[];
  if (typeof owner !== 'function') return describe(target);
  return typeof method === 'string' ? `${owner.name}.${method}` : owner.name;
}

function ambiguous(problem: string, routes: readonly RouteRecord[]): BothwaysError {
  return new BothwaysError('E_AMBIGUOUS_ROUTE', [problem, ...routes.map(String)].join('\n  '));
}
