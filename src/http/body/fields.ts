import type { Limits } from '../limits.js';
import { nestByBrackets } from './nesting.js';
import { overLimit } from './refusals.js';

/** The values of a query or a form. Repeated keys give lists, and `a[b]=c` nests. */
export interface Fields {
  [name: string]: FieldValue | undefined;
}

/** One value of a query or a form. */
export type FieldValue = string | FieldValue[] | Fields;

export type FieldEntry<Value = string> = readonly [name: string, value: Value];

/** Parses a query. Past a limit it throws a 400. */
export function parseFields(querystring: string, limits: Limits): Fields {
  if (querystring === '') return {};
  const entries = splitFields(Buffer.from(querystring), String, limits.fields);
  if (entries === undefined) throw overLimit('fields', limits, 400);
  return nest(entries, limits) as Fields;
}

/** The names and values in urlencoded bytes, or `undefined` if there are too many. A broken escape stays text. */
export function splitFields(
  encoded: Buffer,
  decode: (bytes: Buffer) => string,
  most: number,
): FieldEntry[] | undefined {
  const toByte = (_: string, hex: string) => String.fromCharCode(Number.parseInt(hex, 16));
  const read = (text: string) =>
    /[%+\x80-\xff]/.test(text)
      ? decode(Buffer.from(text.replaceAll('+', ' ').replace(/%([\da-f]{2})/gi, toByte), 'latin1'))
      : text;
  const entries: FieldEntry[] = [];
  for (const [field] of encoded.toString('latin1').matchAll(/[^&]+/g)) {
    if (entries.length === most) return undefined;
    const equals = field.indexOf('=');
    entries.push(equals < 0 ? [read(field), ''] : [read(field.slice(0, equals)), read(field.slice(equals + 1))]);
  }
  return entries;
}

/** One value for each name, or a list if it is repeated. Names that every object inherits are left out. */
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

/** Nests values by the brackets in their names. Queries, both kinds of form and files all come through here. */
export function nest(entries: readonly FieldEntry<unknown>[], limits: Limits): Record<string, unknown> {
  return entries.some(([name]) => name.includes('[')) ? nestByBrackets(entries, limits) : group(entries);
}
