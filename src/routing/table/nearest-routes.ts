import { editDistance } from '../../common/nearest.js';
import type { RouteRecord } from './route-record.js';

/** Returns the routes whose patterns are most similar to a path, closest first. */
export function nearestRoutes(routes: readonly RouteRecord[], path: string, count = 3): RouteRecord[] {
  const segments = path.split('/').filter(Boolean).slice(0, 32);
  return routes
    .map((route) => ({ route, distance: distanceBetween(route.pattern, segments) }))
    .filter(({ distance }) => distance <= Math.max(1, segments.length / 2))
    .sort((a, b) => a.distance - b.distance)
    .slice(0, count)
    .map(({ route }) => route);
}

/**
 * Sums a cost of up to about 1 per segment: the scaled edit distance for literal text, 0.2 for a parameter, and 1 for a
 * missing or extra segment.
 */
function distanceBetween(pattern: string, segments: readonly string[]): number {
  const patternSegments = pattern.split('/').filter(Boolean);
  const required = pattern
    .replace(/(?:\/\{\?|\(\/).*$/, '')
    .split('/')
    .filter(Boolean).length;
  let distance = Math.max(0, required - segments.length, segments.length - patternSegments.length);
  for (const [index, segment] of segments.slice(0, patternSegments.length).entries()) {
    const other = patternSegments[index]!;
    if (/^[:@]|[{(*]/.test(other)) distance += 0.2;
    else distance += Math.min(1.01, (2 * editDistance(segment, other)) / Math.max(segment.length, other.length));
  }
  return distance;
}
