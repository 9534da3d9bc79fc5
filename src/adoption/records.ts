import { isBothwaysError } from '../common/errors.js';
import { countVariants, MAX_VARIANTS, namesOf, type Pattern, ROOT } from '../pattern/pattern.js';
import { MountedScope } from '../routing/table/mounted-scope.js';
import { RouteRecord } from '../routing/table/route-record.js';
import type { RouteTable } from '../routing/table/route-table.js';
import { type Declaration, ScopeDefinition } from '../routing/table/scope-definition.js';
import { type KnownHostRoute, knownHostRouteOf } from './adopted-route.js';
import { opaquePattern } from './hosts/host-path.js';
import { type HostMount, joinHostPaths } from './hosts/snapshot.js';

/** A scope outside the router's own tree, so that its prefix, groups, middleware and hooks do not apply. */
export function detachedScope(table: RouteTable, prefix: Pattern = ROOT): MountedScope {
  return new MountedScope(new ScopeDefinition(table.root.rootSettings, prefix));
}

/** Adds a record for each route to the table. A name that is taken becomes the route's `mistake`. */
export function addRecords(table: RouteTable, routes: readonly KnownHostRoute[]): RouteRecord[] {
  const scopes = new Map<HostMount | undefined, MountedScope>();
  const recordOf = (route: KnownHostRoute, naming?: Declaration['naming']) => {
    const { mount, pattern } = positionOf(route);
    if (!scopes.has(mount)) scopes.set(mount, detachedScope(table, mount?.prefix));
    const { host, options, source, handlerName } = route;
    const declaration = { methods: host.methods, pattern, options, source, handlerName, naming };
    return new RouteRecord(
      { ...declaration, handler: undefined, notation: 'adopted', adopted: route },
      scopes.get(mount)!,
    );
  };
  const add = (record: RouteRecord) => {
    table.prepare([record])();
    return record;
  };

  const namesakes = groupByName(routes);
  const records = new Map<KnownHostRoute, RouteRecord>();
  for (const route of routes) {
    const group = namesakes.get(route) ?? [route];
    const isLinkTarget = route === (group.find(({ linkError }) => !linkError) ?? group[0]);
    try {
      records.set(route, add(recordOf(route, isLinkTarget ? undefined : 'label')));
    } catch (error) {
      if (!isBothwaysError(error) || error.code !== 'E_DUPLICATE_NAME') throw error;
      route.mistake ??= error;
      const holder = knownHostRouteOf(table.holderOf(route.options.name!));
      if (holder) holder.linkError = error;
      records.set(route, add(recordOf(route, 'label')));
    }
  }
  for (const [route, group] of namesakes) {
    route.aliases = group
      .filter((other) => other !== route && isAlias(route, other))
      .map((other) => records.get(other)!);
  }
  return [...records.values()];
}

/**
 * Maps each named route to all the routes that rightly share its name. One `with()` names every path and mount of its
 * route. @koa/router allows a name twice, and links to the first route that has it.
 */
function groupByName(routes: readonly KnownHostRoute[]): Map<KnownHostRoute, KnownHostRoute[]> {
  const groups = new Map<object, Map<string, KnownHostRoute[]>>();
  const result = new Map<KnownHostRoute, KnownHostRoute[]>();
  for (const route of routes) {
    const { namedBy, options } = route;
    if (options.name === undefined) continue;
    const byName = groups.get(namedBy) ?? new Map<string, KnownHostRoute[]>();
    const group = byName.get(options.name) ?? [];
    group.push(route);
    groups.set(namedBy, byName.set(options.name, group));
    result.set(route, group);
  }
  return result;
}

function isAlias(route: KnownHostRoute, other: KnownHostRoute): boolean {
  return route.withCalls.length > 0 || route.host.handlers.at(-1) === other.host.handlers.at(-1);
}

/** Splits the full path into a mount and a pattern. What a record cannot hold in two pieces becomes one pattern. */
function positionOf({ host: { mount, path } }: KnownHostRoute): { mount?: HostMount; pattern: Pattern } {
  const whole = joinHostPaths(mount.prefix, path);
  if (countVariants(whole.parts) > MAX_VARIANTS) return { pattern: opaquePattern(whole.source) };
  const inMount = namesOf(mount.prefix.parts);
  const repeatsName = namesOf(path.parts).some((name) => inMount.includes(name));
  return mount.prefix.regexp || repeatsName ? { pattern: whole } : { mount, pattern: path };
}
