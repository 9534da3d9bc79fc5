import type { Limits } from '../limits.js';
import { overLimit } from './errors.js';
import { nestByBrackets } from './nesting.js';

/** The parsed fields of a query string or a form. A repeated key becomes an array, and `a[b]=c` becomes an object. */
export interface Fields {
  [name: string]: FieldValue | undefined;
}

/** The value of one query or form field: a string, an array or nested fields. */
export type FieldValue = string | FieldValue[] | Fields;

export type FieldEntry<Value = string> = readonly [name: string, value: Value];

/** Parses a query string. Throws a 400 if it exceeds the `fields` or `depth` limit. */
export function parseFields(querystring: string, limits: Limits): Fields {
  if (querystring === '') return {};
  const entries = splitFields(Buffer.from(querystring), String, limits.fields);
  if (entries === undefined) throw overLimit('fields', limits, 400);
  return nest(entries, limits) as Fields;
}

/**
 * Splits urlencoded bytes into name-value pairs. Returns `undefined` if there are more than `max` fields. Malformed
 * percent-encoding is kept as literal text.
 */
export function splitFields(encoded: Buffer, decode: (bytes: Buffer) => string, max: number): FieldEntry[] | undefined {
  const toByte = (_: string, hex: string) => String.fromCharCode(Number.parseInt(hex, 16));
  const read = (text: string) =>
    /[%+\x80-\xff]/.test(text)
      ? decode(Buffer.from(text.replaceAll('+', ' ').replace(/%([\da-f]{2})/gi, toByte), 'latin1'))
      : text;
  const entries: FieldEntry[] = [];
  for (const [field] of encoded.toString('latin1').matchAll(/[^&]+/g)) {
    if (entries.length === max) return undefined;
    const equals = field.indexOf('=');
    entries.push(equals < 0 ? [read(field), ''] : [read(field.slice(0, equals)), read(field.slice(equals + 1))]);
  }
  return entries;
}

/**
 * Groups values by name; a repeated name becomes an array. Names on `Object.prototype` are dropped, to prevent
 * prototype pollution.
 */
export function group<Value>(entries: Iterable<FieldEntry<Value>>): Record<string, Value | Value[]> {
  const lists = new Map<string, Value[]>();
  for (const [name, value] of entries) {
    if (lists.has(name)) lists.get(name)!.push(value);
    else if (name !== '' && !(name in Object.prototype)) lists.set(name, [value]);
  }
  const grouped: Record<string, Value | Value[]> = {};
  for (const [name, list] of lists) grouped[name] = list.length === 1 ? list[0]! : list;
  return grouped;
}

/** Nests values by the bracket notation in their names. Used for query strings, both form encodings and files. */
export function nest(entries: readonly FieldEntry<unknown>[], limits: Limits): Record<string, unknown> {
  return entries.some(([name]) => name.includes('[')) ? nestByBrackets(entries, limits) : group(entries);
}
