import { BothwaysError, describe } from '../common/errors.js';
import { isPlainObject, isRecord } from '../common/options.js';
import { toUriText } from './binding-value.js';

export type Pair = readonly [key: string, value: string];

const MAX_DEPTH = 32;

/**
 * Flattens values into key-value pairs. An array of scalars repeats its key, nested values use bracket notation, and
 * `null` and `undefined` are omitted.
 */
export function pairsOf(values: Readonly<Record<string, unknown>> | URLSearchParams): Pair[] {
  if (values instanceof URLSearchParams) return [...values];
  return Object.entries(values).flatMap(([key, value]) => flatten(key, value, 0));
}

function flatten(key: string, value: unknown, depth: number): Pair[] {
  if (value === undefined || value === null) return [];
  if (depth < MAX_DEPTH && Array.isArray(value)) {
    const isNested = value.some((item) => Array.isArray(item) || isPlainObject(item));
    return value.flatMap((item, index) => flatten(isNested ? `${key}[${index}]` : key, item, depth + 1));
  }
  const text = isPlainObject(value) && !Object.hasOwn(value, 'toString') ? undefined : toUriText(value);
  if (text !== undefined) return [[key, text]];
  if (depth < MAX_DEPTH && isRecord(value)) {
    return Object.entries(value).flatMap(([name, item]) => flatten(`${key}[${name}]`, item, depth + 1));
  }
  throw new BothwaysError('E_URI_VALUE', `Cannot write ${describe(value)} as "${key}" in a query. Pass a string.`);
}

const encode = (text: string) => encodeURIComponent(text.toWellFormed());

/** Serializes pairs as a query string, without the leading `?`. */
export function writeQuery(pairs: readonly Pair[]): string {
  return pairs.map(([key, value]) => `${encode(key)}=${encode(value)}`).join('&');
}
