import { BothwaysError } from '../../common/errors.js';
import { ANY, type MatchContext, type When } from '../../matching/entry.js';
import { paramsOf, shapeOf } from '../../pattern/pattern.js';
import { isSigned } from '../table/route-guards.js';
import type { RouteRecord } from '../table/route-record.js';
import type { RouteTable } from '../table/route-table.js';

/**
 * Throws if another route would take a signed link. A signature covers the path, not the route, so the link to
 * `/export/{user}` for a user called `all` would also open a signed `/export/all`. `path` excludes the base path.
 */
export function assertLinkNotTaken(
  table: RouteTable,
  route: RouteRecord,
  path: string,
  context: Omit<MatchContext, 'when'>,
): void {
  const other = ownTakerOf(table, route, path, context) ?? table.adopted?.takerOf(route, path);
  if (other === undefined) return;
  throw new BothwaysError(
    'E_URI_VALUE',
    `A signed link to ${path} would open another route: ${other.toString()}.\n` +
      '  Refuse this value, or change one of the two patterns so that they share no path.\n' +
      `  While writing a URI for ${route.toString()}`,
  );
}

function ownTakerOf(
  table: RouteTable,
  route: RouteRecord,
  path: string,
  { host, scheme }: Omit<MatchContext, 'when'>,
): RouteRecord | undefined {
  for (const method of new Set([...route.methods, ...table.matcher.methods])) {
    // The signature covers neither the method nor the kind of request, so the link's holder can choose both.
    for (const when of ['sync', 'ajax'] as const) {
      const other = table.matcher.match(method, path, { host, scheme, when })?.route;
      if (other !== undefined && other !== route && takesLink(other, route, method, when)) return other;
    }
  }
  return undefined;
}

function takesLink(other: RouteRecord, route: RouteRecord, method: string, when: When): boolean {
  const [theirs, ours] = [other.entry.pattern.parts, route.entry.pattern.parts];
  // Routes with one pattern, such as a form and its POST, read the link in the same way, and share it on purpose.
  if (other.entry.pattern.regexp === undefined && shapeOf(theirs) === shapeOf(ours)) return false;
  const isOrdinaryUse =
    when === (route.entry.when ?? 'sync') && [method, ANY].some((one) => route.methods.includes(one));
  // The host decides whether a request reaches an adopted route before ours, and an `any` route may share its methods.
  if (isOrdinaryUse && !route.methods.includes(ANY) && route.declaration.handler !== undefined) return true;
  const params = paramsOf(theirs);
  const readsValueAsText = params.length < paramsOf(ours).length && !params.some(({ spans }) => spans);
  return readsValueAsText && (isOrdinaryUse || isSigned(other));
}
