import { editDistance } from '../../common/nearest.js';
import type { RouteRecord } from './route-record.js';

/** The routes whose patterns look most like a path, the nearest first. */
export function nearestRoutes(routes: readonly RouteRecord[], path: string, count = 3): RouteRecord[] {
  const segments = path.split('/').filter(Boolean).slice(0, 32);
  return routes
    .map((route) => ({ route, distance: distanceBetween(route.pattern, segments) }))
    .filter(({ distance }) => distance <= Math.max(1, segments.length / 2))
    .sort((a, b) => a.distance - b.distance)
    .slice(0, count)
    .map(({ route }) => route);
}

/** Each segment adds up to 1: as much as its text differs, a little if it is a parameter, all of it if it is missing. */
function distanceBetween(pattern: string, segments: readonly string[]): number {
  const wanted = pattern.split('/').filter(Boolean);
  const required = pattern
    .replace(/(?:\/\{\?|\(\/).*$/, '')
    .split('/')
    .filter(Boolean).length;
  let distance = Math.max(0, required - segments.length, segments.length - wanted.length);
  for (const [index, segment] of segments.slice(0, wanted.length).entries()) {
    const other = wanted[index]!;
    if (/^[:@]|[{(*]/.test(other)) distance += 0.2;
    else distance += Math.min(1.01, (2 * editDistance(segment, other)) / Math.max(segment.length, other.length));
  }
  return distance;
}
