import { decode } from '../../matching/values.js';
import type { CompiledRoute, PatternStep } from './compiled-route.js';
import type { Caching, PartMatch } from './parts/custom-part.js';
import { endOfValue } from './parts/plain-part.js';
import type { RouteParameters } from './parts/route-parameters.js';
import { mapLeaves, overlay, type RouteValues, setValueAt, valueAt } from './values.js';

// Flow reads a path in one pass, and never goes back. Values are decoded only once the whole route has matched, so a
// broken escape throws its URIError only for a path that is ours.

export interface Matched {
  readonly route: CompiledRoute;
  readonly values: RouteValues;
  /** What the parts asked of the cache. */
  readonly caching?: readonly Caching[];
}

/** For each step: the escaped text of a plain part, the result of a custom one, or nothing. */
type Findings = (string | PartMatch | undefined)[];

const NO_MATCH = -1;

/** Matches a route that has no custom part. */
export function matchPlain(route: CompiledRoute, path: string): Matched | undefined {
  const { steps } = route;
  const findings: Findings = [];
  let position = 0;
  for (let index = 0; index < steps.length; ) {
    const step = steps[index]!;
    const end = endOfStep(step, path, position);
    if (end === NO_MATCH) {
      if (!step.opensSection) return undefined;
      index = step.sectionEnd;
    } else {
      if (step.part !== undefined) findings[index] = path.slice(position, end);
      position = end;
      index++;
    }
  }
  return position === path.length ? { route, values: valuesOf(route, findings) } : undefined;
}

/** Like {@link matchPlain}, for any route. It is apart because waiting costs more than all of a plain match. */
export async function matchCustom(
  route: CompiledRoute,
  path: string,
  parameters: RouteParameters,
): Promise<Matched | undefined> {
  const findings: Findings = [];
  let position = 0;
  for (let index = 0; index < route.steps.length; ) {
    const step = route.steps[index]!;
    const custom = step.part?.custom;
    const end = custom ? NO_MATCH : endOfStep(step, path, position);
    const found = end === NO_MATCH ? await custom?.match(path.slice(position), parameters) : path.slice(position, end);
    if (found === undefined && !step.opensSection) return undefined;
    findings[index] = found;
    position += found?.length ?? 0;
    index = found === undefined ? step.sectionEnd : index + 1;
  }
  if (position < path.length) return undefined;
  return { route, values: valuesOf(route, findings), caching: findings.filter((found) => typeof found === 'object') };
}

function endOfStep({ text, part }: PatternStep, path: string, start: number): number {
  if (part === undefined) return path.startsWith(text, start) ? start + text.length : NO_MATCH;
  const end = endOfValue(path, start, part.splitString);
  return end === start ? NO_MATCH : end;
}

function valuesOf({ steps, defaults, hasNestedDefaults }: CompiledRoute, findings: Findings): RouteValues {
  const values = hasNestedDefaults ? mapLeaves(defaults) : Object.assign({}, defaults);
  for (let index = 0; index < findings.length; index++) {
    const found = findings[index];
    const { part } = steps[index]!;
    if (found === undefined || part === undefined) continue;
    if (typeof found === 'string') {
      setValueAt(values, part.keys, decode(found));
    } else if (found.isBroken) {
      throw new URIError('URI malformed');
    } else if (found.value !== undefined && found.value !== null) {
      setValueAt(values, part.keys, overlay(valueAt(values, part.keys), found.value));
    }
  }
  return values;
}
