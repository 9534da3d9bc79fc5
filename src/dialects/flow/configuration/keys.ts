import { describe } from '../../../common/errors.js';
import { didYouMean } from '../../../common/nearest.js';
import { isRecord, type Rule, type Rules, rule } from '../../../common/options.js';
import { throwAt, withSource } from '../../../common/throw-at.js';
import type { DeclarationWarning } from '../../../common/warnings.js';
import { sourceOf } from './sources.js';

export type OnUnknownKey = (warning: DeclarationWarning) => void;

/** Also accepts `[]`: PHP does not distinguish an empty list from an empty map, so files contain both. */
export const aMap = rule('a map of keys and values', (value) => isRecord(value) || isEmptyList(value));

export const aText = rule('a text', (value) => typeof value === 'string' || typeof value === 'number');

function isEmptyList(value: unknown): boolean {
  return Array.isArray(value) && value.length === 0;
}

/**
 * Validates a configuration map and returns a copy without null or undefined values. Unlike `checkOptions`, it reports
 * the line of the offending key. `what` describes the map in errors, such as "a route". An unknown key is an
 * error, unless `onUnknownKey` takes it.
 */
export function readKeys<Keys>(
  map: unknown,
  rules: Rules<Keys>,
  what: string,
  source: string,
  onUnknownKey?: OnUnknownKey,
): Keys {
  if (!isRecord(map) && !isEmptyList(map)) {
    throwAt('E_INVALID_OPTION', `Expected the keys of ${what}, not ${describe(map)}. Check the indentation.`, source);
  }
  const known: Readonly<Record<string, Rule>> = rules;
  const entries = Object.entries(map as object).filter(([key, value]) => {
    const location = sourceOf(map as object, key) ?? source;
    if (!Object.hasOwn(known, key)) {
      const [problem, remedy] = [`Unknown key "${key}" in ${what}`, remedyFor(key, Object.keys(known))];
      if (!onUnknownKey) throwAt('E_UNKNOWN_OPTION', `${problem}. ${remedy}`, location);
      onUnknownKey({
        code: 'BOTHWAYS_FLOW_UNKNOWN_KEY',
        problem: `${problem}: it has no effect, as in Flow.`,
        remedy,
        source: location,
      });
      return false;
    }
    if (value === null || value === undefined) return false;
    withSource(() => known[key]!(value, key), location);
    return true;
  });
  return Object.fromEntries(entries) as Keys;
}

function remedyFor(key: string, keys: readonly string[]): string {
  if (key.startsWith('@')) return 'Indent it below "defaults".';
  return didYouMean(key, keys).trim() || `The keys are ${keys.join(', ')}.`;
}
