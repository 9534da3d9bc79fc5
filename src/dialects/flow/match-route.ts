import { decode } from '../../matching/values.js';
import type { CompiledRoute, PatternStep } from './compiled-route.js';
import type { CacheHints, PartMatch } from './parts/custom-part.js';
import { endOfValue } from './parts/plain-part.js';
import type { RouteParameters } from './parts/route-parameters.js';
import { deepMerge, mapLeaves, type RouteValues, setValueAt, valueAt } from './values.js';

// Flow matches a path in one pass, without backtracking. Values are decoded only after the whole route has matched, so
// malformed percent-encoding throws a URIError only for paths that belong to a route.

export interface Matched {
  readonly route: CompiledRoute;
  readonly values: RouteValues;
  /** The cache tags and lifetimes that the custom parts returned. */
  readonly cacheHints?: readonly CacheHints[];
}

/** Indexed by step: the percent-encoded text of a plain part, the result of a custom part, or `undefined`. */
type Captures = (string | PartMatch | undefined)[];

const NO_MATCH = -1;

/** The synchronous fast path, for routes without custom parts. */
export function matchPlain(route: CompiledRoute, path: string): Matched | undefined {
  const { steps } = route;
  const captures: Captures = [];
  let position = 0;
  for (let index = 0; index < steps.length; ) {
    const step = steps[index]!;
    const end = endOfStep(step, path, position);
    if (end === NO_MATCH) {
      if (!step.opensSection) return undefined;
      index = step.sectionEnd;
    } else {
      if (step.part !== undefined) captures[index] = path.slice(position, end);
      position = end;
      index++;
    }
  }
  return position === path.length ? { route, values: valuesOf(route, captures) } : undefined;
}

/**
 * The async version of {@link matchPlain}, for any route. It is separate because an `await` costs more than an entire
 * plain match.
 */
export async function matchCustom(
  route: CompiledRoute,
  path: string,
  parameters: RouteParameters,
): Promise<Matched | undefined> {
  const captures: Captures = [];
  let position = 0;
  for (let index = 0; index < route.steps.length; ) {
    const step = route.steps[index]!;
    const custom = step.part?.custom;
    const end = custom ? NO_MATCH : endOfStep(step, path, position);
    const found = end === NO_MATCH ? await custom?.match(path.slice(position), parameters) : path.slice(position, end);
    if (found === undefined && !step.opensSection) return undefined;
    captures[index] = found;
    position += found?.length ?? 0;
    index = found === undefined ? step.sectionEnd : index + 1;
  }
  if (position < path.length) return undefined;
  return {
    route,
    values: valuesOf(route, captures),
    cacheHints: captures.filter((found) => typeof found === 'object'),
  };
}

function endOfStep({ text, part }: PatternStep, path: string, start: number): number {
  if (part === undefined) return path.startsWith(text, start) ? start + text.length : NO_MATCH;
  const end = endOfValue(path, start, part.splitString);
  return end === start ? NO_MATCH : end;
}

function valuesOf({ steps, defaults, hasNestedDefaults }: CompiledRoute, captures: Captures): RouteValues {
  const values = hasNestedDefaults ? mapLeaves(defaults) : Object.assign({}, defaults);
  for (let index = 0; index < captures.length; index++) {
    const found = captures[index];
    const { part } = steps[index]!;
    if (found === undefined || part === undefined) continue;
    if (typeof found === 'string') {
      setValueAt(values, part.keys, decode(found));
    } else if (found.isMalformed) {
      throw new URIError('URI malformed');
    } else if (found.value !== undefined && found.value !== null) {
      setValueAt(values, part.keys, deepMerge(valueAt(values, part.keys), found.value));
    }
  }
  return values;
}
