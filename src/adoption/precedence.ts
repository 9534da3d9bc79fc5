import { handlesMethod } from '../matching/entry.js';
import { Matcher } from '../matching/matcher.js';
import { compareRanks, isWildcard, Rank, segmentedVariantsOf } from '../matching/segments.js';
import { namesOf, shapeOf } from '../pattern/pattern.js';
import type { RouteRecord } from '../routing/table/route-record.js';
import { knownHostRouteOf } from './adopted-route.js';
import { tolerate } from './adoption.js';

const ranksByRoute = new WeakMap<RouteRecord, readonly (readonly Rank[])[]>();

/** Compares the routes of one adoption with our own, by the precedence that holds among our own. */
export class Precedence {
  readonly #matcher: Matcher<RouteRecord>;

  constructor(records: readonly RouteRecord[]) {
    const isHandler = ({ entry, declaration }: RouteRecord) =>
      !entry.pattern.regexp && !declaration.adopted!.isMiddleware;
    const entries = records.filter(isHandler).map(({ entry }) => entry);
    this.#matcher = new Matcher(entries, { caseSensitive: false });
  }

  /**
   * Returns the adopted route that is a more specific match than `own`, if there is one. `mountPath` leads from the
   * adoption's root to our router, and `path` from there on.
   */
  betterThan(own: RouteRecord, method: string, mountPath: string, path: string): RouteRecord | undefined {
    const whole = mountPath + path;
    const found = tolerate(() => this.#matcher.match(method, whole))?.route;
    if (found === undefined) return undefined;
    const theirs = ranksAt(found, countSegments(whole));
    const skipped = countSegments(mountPath);
    if (theirs.slice(0, skipped).some(isWildcard)) return undefined;
    const ours = own.entry.pattern.regexp ? [Rank.WILDCARD + 1] : ranksAt(own, countSegments(path));
    // Only the segments that both have are compared: `/files` is no more specific than `/files/{*path}` at `/files/`.
    const length = Math.min(ours.length, theirs.length - skipped);
    return compareRanks(theirs.slice(skipped, skipped + length), ours.slice(0, length)) < 0 ? found : undefined;
  }
}

/**
 * Whether a signed link to `route` would open `other`, an adopted route that matches the link too. A signature covers
 * the path alone, so the link to `/export/:user` for a user called `all` is also valid on a signed `/export/all`.
 */
export function takesSignedLink(other: RouteRecord, route: RouteRecord): boolean {
  const { host } = knownHostRouteOf(other)!;
  const own = knownHostRouteOf(route)?.host;
  const [theirs, ours] = [other.entry.pattern, route.entry.pattern];
  // Routes with one pattern, such as a form and its POST, share a link on purpose.
  if (host.layer === own?.layer || (!theirs.regexp && shapeOf(theirs.parts) === shapeOf(ours.parts))) return false;
  const readsValueAsText = !theirs.regexp && namesOf(theirs.parts).length < namesOf(ours.parts).length;
  if (readsValueAsText && other.options.signed) return true;
  const isTriedFirst = own ? host.precedence < own.precedence : readsValueAsText;
  const answers =
    host.passesOn !== 'likely' && !host.acceptsHost && route.methods.some((method) => handlesMethod(other, method));
  return isTriedFirst && answers;
}

/** Whether no other pattern can be more specific than the route's. */
export function isLiteral({ entry: { pattern } }: RouteRecord): boolean {
  return pattern.regexp === undefined && pattern.parts.every(({ kind }) => kind === 'text');
}

/** The rank of each segment, in the variant of the route's pattern that fits a path of this many segments. */
function ranksAt(route: RouteRecord, count: number): readonly Rank[] {
  let variants = ranksByRoute.get(route);
  if (variants === undefined) {
    variants = segmentedVariantsOf(route.entry.pattern.parts).map(({ segments }) => segments.map(({ rank }) => rank));
    ranksByRoute.set(route, variants);
  }
  const fits = (ranks: readonly Rank[]) => ranks.length === count || (ranks.length < count && ranks.some(isWildcard));
  return variants.find(fits) ?? variants[0]!;
}

function countSegments(path: string): number {
  return path.split('/').filter(Boolean).length;
}
