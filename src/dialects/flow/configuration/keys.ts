import { describe } from '../../../common/errors.js';
import { didYouMean } from '../../../common/nearest.js';
import { isRecord, type Rule, type Rules, rule } from '../../../common/options.js';
import { throwAt, withSource } from '../../../common/throw-at.js';
import { sourceOf } from './sources.js';

/** Also accepts `[]`: PHP does not distinguish an empty list from an empty map, so files contain both. */
export const aMap = rule('a map of keys and values', (value) => isRecord(value) || isEmptyList(value));

export const aText = rule('a text', (value) => typeof value === 'string' || typeof value === 'number');

function isEmptyList(value: unknown): boolean {
  return Array.isArray(value) && value.length === 0;
}

/**
 * Validates a configuration map and returns a copy without null or undefined values. Unlike `checkOptions`, it reports
 * the line of the offending key. `what` describes the map in errors, such as "a route".
 */
export function readKeys<Keys>(map: unknown, rules: Rules<Keys>, what: string, source: string): Keys {
  if (!isRecord(map) && !isEmptyList(map)) {
    throwAt('E_INVALID_OPTION', `Expected the keys of ${what}, not ${describe(map)}. Check the indentation.`, source);
  }
  const known: Readonly<Record<string, Rule>> = rules;
  const entries = Object.entries(map as object).filter(([key, value]) => {
    const location = sourceOf(map as object, key) ?? source;
    if (!Object.hasOwn(known, key)) throwAt('E_UNKNOWN_OPTION', unknownKey(key, Object.keys(known), what), location);
    if (value === null || value === undefined) return false;
    withSource(() => known[key]!(value, key), location);
    return true;
  });
  return Object.fromEntries(entries) as Keys;
}

function unknownKey(key: string, keys: readonly string[], what: string): string {
  const remedy = key.startsWith('@')
    ? ' Indent it below "defaults".'
    : didYouMean(key, keys) || ` The keys are ${keys.join(', ')}.`;
  return `Unknown key "${key}" in ${what}.${remedy}`;
}
