import { isDeepStrictEqual } from 'node:util';
import { matchPlain } from '../../dialects/flow/match-route.js';
import { parametersFrom } from '../../dialects/flow/parts/route-parameters.js';
import { mayResolve, resolveRoute } from '../../dialects/flow/resolve-route.js';
import { mapLeaves, routeValueText } from '../../dialects/flow/values.js';
import type { Params } from '../../matching/values.js';
import type { RouteRecord } from '../../routing/table/route-record.js';
import { compiledFlowRoute } from '../route-inspector.js';

/**
 * Matches `path` against a Flow route, then builds the link for the matched values. Returns `undefined` if an earlier
 * route would build that link, or might. Part handlers and object types are never called, because building a link can
 * store an object's path mapping.
 */
export async function flowLinkFor(route: RouteRecord, path: string): Promise<string | undefined> {
  const { engine, compiled } = compiledFlowRoute(route)!;
  const { rest } = route.scope.splitPath(path)!;
  const { values } = matchPlain(compiled, engine.routePath(rest))!;
  const prefix = (path.endsWith(rest) ? path.slice(0, path.length - rest.length) : path).replace(/\/$/, '');
  for (const candidate of engine.routes) {
    if (!mayResolve(candidate, values)) continue;
    if (candidate.isCustom) return undefined;
    const resolved = await resolveRoute(candidate, values, parametersFrom(undefined));
    if (resolved) return candidate === compiled ? `${prefix}/${resolved.constraints.path}` : undefined;
  }
  return undefined;
}

/** Compares route values as Flow does: `1` equals `'1'`, and `Show` equals `show`. */
export function areEqualInFlow(a: Params, b: Params | null | undefined): boolean {
  const folded = (values: Params) => mapLeaves(values, (value) => routeValueText(value)?.toLowerCase());
  return b != null && isDeepStrictEqual(folded(a), folded(b));
}
