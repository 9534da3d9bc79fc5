import { inspect } from 'node:util';
import { CachedRoute, type CachedRouteOptions } from '../cache/cached-route.js';
import { RAW_PARAMS } from '../http/request.js';
import type { RouteRecord } from './table/route-record.js';
import type { RouteTable } from './table/route-table.js';
import type { Declaration } from './table/scope-definition.js';

/** Connects a route to the page cache, if it has the `cache` option. */
export function cachedRouteOf(route: RouteRecord, table: RouteTable): CachedRoute | undefined {
  const { cache, host, scheme, when } = route.options;
  if (!cache) return undefined;
  // A page outlives a deployment that changes its route's name, handler or source line, but not `router.remove`.
  const identity = JSON.stringify([route.pattern, host, scheme, when, table.cachedRemovalsOf(route.pattern)]);
  const isInTable = route.declaration.lookup !== undefined;
  return new CachedRoute(() => route.scope.innermostSettings('cache').pages(), {
    setting: cache,
    // The routes of a Flow table can share a pattern. Their values, which name the action, tell them apart.
    identify: (request) => (isInTable ? identity + inspect(request[RAW_PARAMS], { depth: null }) : identity),
    handler: handlerKindOf(route.declaration),
  });
}

/** A route that picks its action for each request has no `action`, but a `handlerName` that describes the choice. */
function handlerKindOf({ action, handlerName, redirectsTo, notation }: Declaration): CachedRouteOptions['handler'] {
  const picksAction = handlerName !== undefined && redirectsTo === undefined && notation !== 'luminova';
  if (action === undefined && !picksAction) return 'function';
  return notation === undefined ? 'controller' : 'dialect controller';
}
