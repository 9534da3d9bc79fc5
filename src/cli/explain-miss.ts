import { handlesMethod, matchConditions } from '../matching/entry.js';
import { patternMatcher } from '../matching/matcher.js';
import { isWildcard, Rank, type SegmentedVariant, segmentedVariantsOf } from '../matching/segments.js';
import { decodeLeniently } from '../matching/values.js';
import { text, type Variant } from '../pattern/pattern.js';
import { nearestRoutes } from '../routing/table/nearest-routes.js';
import type { RouteRecord } from '../routing/table/route-record.js';
import { type Probe, type RouteInspector } from './route-inspector.js';

const MAX_SUGGESTIONS = 5;

/** Returns the routes closest to an unmatched request, each with the reason why it does not match. */
export function explainMiss(routes: RouteInspector, probe: Probe): { route: RouteRecord; reason: string }[] {
  const fits = (route: RouteRecord) => {
    try {
      return routes.paramsOf(route, probe.path) !== null;
    } catch {
      // Malformed percent-encoding throws only after the path has matched the pattern.
      return true;
    }
  };
  const onPath = routes.all.filter(fits);
  const byMethod = routes.all.toSorted(
    (a, b) => Number(handlesMethod(b, probe.method)) - Number(handlesMethod(a, probe.method)),
  );
  const similar = nearestRoutes(byMethod, probe.path, MAX_SUGGESTIONS);
  const [, first] = probe.path.split('/');
  const sameFirstSegment = similar.length > 0 ? [] : byMethod.filter(({ pattern }) => pattern.split('/')[1] === first);
  const nearest = [...new Set([...onPath, ...similar, ...sameFirstSegment])];
  return nearest.slice(0, Math.max(MAX_SUGGESTIONS, onPath.length)).map((route) => {
    const ofPath = onPath.includes(route) ? [] : [pathReason(route, routes, probe.path)];
    const reasons = [...ofPath, ...conditionReasons(route, probe)];
    const other = routes.isOpaque(route)
      ? 'A part handler or an object lookup refused it.'
      : 'The trailing slash differs.';
    return { route, reason: reasons.join(' ') || other };
  });
}

function conditionReasons(route: RouteRecord, probe: Probe): string[] {
  const { entry } = route;
  const { method, path, host, scheme, when } = probe;
  const reasons = handlesMethod(route, method) ? [] : [`It takes ${route.methods.join(' or ')}, not ${method}.`];
  if (matchConditions(entry, path, probe)) return reasons;
  if (entry.host?.match(host) === null) reasons.push(`It needs the host ${entry.host.pattern.source}, not ${host}.`);
  if ((entry.scheme ?? scheme) !== scheme) reasons.push(`It needs ${entry.scheme}, not ${scheme}.`);
  if ((entry.when ?? when) !== when) reasons.push(`It takes only ${entry.when} requests: try --when ${entry.when}.`);
  if (entry.excludes?.(path)) reasons.push('Its group excludes this path.');
  return reasons;
}

/** Explains why the path does not match, using the reading of the pattern that matches the most segments. */
function pathReason(route: RouteRecord, routes: RouteInspector, path: string): string {
  const { parts, regexp } = route.entry.pattern;
  if (regexp) return 'Its regular expression does not match.';
  const { caseSensitive = true } = routes.matchingOf(route);
  const given = path.replace(/\/$/, '').split('/').slice(1);
  const [furthest] = segmentedVariantsOf(parts)
    .map((segmented) => compare(segmented, given, caseSensitive))
    .sort((a, b) => b.reached - a.reached);
  if (furthest!.reason) return furthest!.reason;
  if (route.declaration.lookup) return 'In Flow a part ends at the first place where the text after it appears.';
  return path.endsWith('/') ? 'It has no trailing slash.' : 'It needs a trailing slash.';
}

function compare({ segments }: SegmentedVariant, given: readonly string[], caseSensitive: boolean) {
  for (const [at, { rank, parts }] of segments.entries()) {
    const wanted = formatSegment(parts);
    if (at >= given.length) return { reached: at, reason: `The path ends where it needs /${wanted}.` };
    const actual = isWildcard(rank) ? given.slice(at).join('/') : given[at]!;
    const fits = (exactCase: boolean) => {
      const matches = patternMatcher({ source: wanted, parts: [text('/'), ...parts] }, { caseSensitive: exactCase });
      try {
        return matches(`/${actual}`) !== null;
      } catch {
        return true;
      }
    };
    if (fits(caseSensitive)) {
      if (isWildcard(rank)) return { reached: Infinity };
      continue;
    }
    const hint = fits(false) ? ' Letter case counts.' : '';
    const problem = rank === Rank.TEXT ? `is not "${wanted}"` : `does not fit ${wanted}`;
    return { reached: at, reason: `"${actual}" ${problem}.${hint}` };
  }
  const surplus = given.slice(segments.length);
  if (surplus.length === 0) return { reached: Infinity };
  return { reached: segments.length - 0.5, reason: `It ends before /${surplus.join('/')}.` };
}

function formatSegment(parts: Variant): string {
  return parts
    .map((part) =>
      part.kind === 'text'
        ? decodeLeniently(part.text)
        : `{${part.name ?? ''}${part.type ? `:${part.type.name}` : ''}}`,
    )
    .join('');
}
