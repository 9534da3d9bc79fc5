import { mapUriError } from '../../http/http-error.js';
import { type AnyRouter, coreOf } from '../../routing/router.js';
import type { CompiledRoute } from './compiled-route.js';
import type { FlowRoute } from './configuration/route-definition.js';
import type { Target } from './controllers.js';
import { cacheMetadataOf } from './engine.js';
import { type FlowUriOptions, type MountedTable, resolveLink } from './links.js';
import { isFlowLookup } from './lookup.js';
import type { GivenParameters } from './parts/route-parameters.js';
import { tagsOf } from './route-cache.js';
import type { RouteValues } from './values.js';

// The CLI's view of Flow tables. This module bypasses the route caches and does not load the YAML parser.

export interface InspectedRoute extends Omit<FlowRoute, 'subRoutes'> {
  /** The zero-based index in the route's Flow table. */
  readonly index: number;
  /** The zero-based index in `router.list()`. */
  readonly listIndex: number;
  readonly source: string;
}

/** A Flow table at one of its mount points. */
export interface InspectedTable {
  /** The combined prefix of the router, groups and mounts, or `/` if there is none. */
  readonly prefix: string;
  readonly routes: readonly InspectedRoute[];
  /** `path` includes the prefix and has no query string. Malformed percent-encoding rejects with a 400. */
  match(
    path: string,
    options?: { method?: string | undefined; parameters?: GivenParameters | undefined },
  ): Promise<{ route: InspectedRoute; values: RouteValues; tags: string[] } | null>;
  /** Has a side effect: as with any link, the first link to an object stores its path mapping. */
  resolve(
    values: RouteValues,
    options?: FlowUriOptions,
  ): Promise<{ route: InspectedRoute; uri: string; tags: string[] } | null>;
  /** Returns the controller and action that the values select. */
  target(values: RouteValues): Target;
  /** The routes whose defaults name a controller or an action that does not exist. */
  missingTargets(): { route: InspectedRoute; missing: 'controller' | 'action'; target: Target }[];
}

/** Lists a router's Flow tables in the order they are tried. */
export function flowTablesOf(router: AnyRouter): InspectedTable[] {
  const { table } = coreOf(router);
  const positions = new Map(table.routes.map((route, index) => [route, index]));
  return table.lookups.flatMap(({ lookup, scope, routes: records }) => {
    if (!isFlowLookup(lookup)) return [];
    const routes = lookup.engine.routes.map(({ definition, index, source }) => {
      const listIndex = positions.get(records.get(lookup.declarations[index]!)!)!;
      return { ...definition, index, listIndex, source };
    });
    return inspect({ lookup, scope }, routes);
  });
}

function inspect(table: MountedTable, routes: readonly InspectedRoute[]): InspectedTable {
  const { scope, lookup } = table;
  const { engine, controllers } = lookup;
  return {
    prefix: scope.prefix.source || '/',
    routes,

    async match(path, { method = 'GET', parameters } = {}) {
      try {
        const inside = scope.splitPath(path);
        const matched = inside && (await engine.match(method.toUpperCase(), inside.rest, { parameters }));
        if (!matched) return null;
        const tags = tagsOf(cacheMetadataOf(matched, engine.routePath(inside.rest), matched.values));
        return { route: routes[matched.route.index]!, values: { ...matched.values, ...inside.params }, tags };
      } catch (error) {
        throw mapUriError(error);
      }
    },

    async resolve(values, options = {}) {
      const link = await resolveLink(table, values, options, undefined);
      if (link === undefined) return null;
      const tags = tagsOf(cacheMetadataOf(link, link.constraints.path!, values));
      return { route: routes[link.route.index]!, uri: link.uri, tags };
    },

    target(values) {
      const route = engine.routes.find(({ defaults }) => defaults['@controller'] === values['@controller']);
      return controllers.target(values, route?.defaults ?? {});
    },

    missingTargets: () =>
      engine.routes.flatMap((route) => {
        if (isChosenByPath(route, '@package', '@subpackage', '@controller')) return [];
        const target = controllers.target(route.defaults, route.defaults);
        if (target.action || (target.controller && isChosenByPath(route, '@action'))) return [];
        return { route: routes[route.index]!, missing: target.controller ? 'action' : 'controller', target };
      }),
  };
}

/** Whether the pattern has a required part with one of these names. An optional part can fall back to its default. */
function isChosenByPath({ steps }: CompiledRoute, ...names: string[]): boolean {
  return steps.some(({ part, sectionEnd }) => part !== undefined && sectionEnd === 0 && names.includes(part.name));
}
