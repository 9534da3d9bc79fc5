import { isDeepStrictEqual } from 'node:util';
import { matchPlain } from '../../dialects/flow/match-route.js';
import { parametersFrom } from '../../dialects/flow/parts/route-parameters.js';
import { mayResolve, resolveRoute } from '../../dialects/flow/resolve-route.js';
import { mapLeaves, routeValueText } from '../../dialects/flow/values.js';
import type { Params } from '../../matching/values.js';
import type { RouteRecord } from '../../routing/table/route-record.js';
import { compiledFlowRoute } from '../routes.js';

/**
 * The path that a Flow route writes for the values that it reads from a path. `undefined` if an earlier route would
 * write the link, or might: part handlers and object types are not asked, since a link can store an object's name.
 */
export async function flowLinkFor(route: RouteRecord, path: string): Promise<string | undefined> {
  const { engine, compiled } = compiledFlowRoute(route)!;
  const { rest } = route.scope.enter(path)!;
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

/** To Flow, `1` and `'1'` are one value, and so are `Show` and `show`. */
export function areAlikeInFlow(a: Params, b: Params | null | undefined): boolean {
  const folded = (values: Params) => mapLeaves(values, (value) => routeValueText(value)?.toLowerCase());
  return b != null && isDeepStrictEqual(folded(a), folded(b));
}
