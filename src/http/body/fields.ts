import type { Limits } from '../limits.js';
import { type Decode, decoderFor } from './charset.js';
import { overLimit } from './errors.js';
import { nestByBrackets } from './nesting.js';

/** The parsed fields of a query string or a form. A repeated key becomes an array, and `a[b]=c` becomes an object. */
export interface Fields {
  [name: string]: FieldValue | undefined;
}

/** The value of one query or form field: a string, an array or nested fields. */
export type FieldValue = string | FieldValue[] | Fields;

export type FieldEntry<Value = string> = readonly [name: string, value: Value];

const NOT_ASCII = /[^\0-\x7f]/;
const UTF_8 = decoderFor('utf-8');
const UNSAFE_NAMES = new Set(['', '__proto__', ...Object.getOwnPropertyNames(Object.prototype)]);
const PERCENT = 0x25;
const AMPERSAND = 0x26;
const PLUS = 0x2b;
const EQUALS = 0x3d;

/** Parses a query string. Throws a 400 if it exceeds the `fields` or `depth` limit. */
export function parseFields(querystring: string, limits: Limits): Fields {
  if (querystring === '') return {};
  const encoded = NOT_ASCII.test(querystring) ? Buffer.from(querystring).toString('latin1') : querystring;
  const entries = splitFields(encoded, UTF_8, limits.fields);
  if (entries === undefined) throw overLimit('fields', limits, 400);
  return nest(entries, limits) as Fields;
}

/**
 * Splits urlencoded bytes, given as a string of one character per byte, into name-value pairs. Returns `undefined` if
 * there are more than `max` fields. Malformed percent-encoding is kept as literal text.
 */
export function splitFields(encoded: string, decode: Decode, max: number): FieldEntry[] | undefined {
  const entries: FieldEntry[] = [];
  let name: string | undefined;
  for (let at = 0, start = 0, isPlain = true; at <= encoded.length; at++) {
    const code = at < encoded.length ? encoded.charCodeAt(at) : AMPERSAND;
    if (code === AMPERSAND || (code === EQUALS && name === undefined)) {
      const text = isPlain ? encoded.slice(start, at) : unescapeRange(encoded, start, at, decode);
      if (code === EQUALS) name = text;
      else if (name !== undefined || at > start) {
        if (entries.push(name === undefined ? [text, ''] : [name, text]) > max) return undefined;
        name = undefined;
      }
      start = at + 1;
      isPlain = true;
    } else if (code === PLUS || code === PERCENT || code > 0x7f) isPlain = false;
  }
  return entries;
}

/** Holds the bytes of a short name or value while it is decoded. */
const scratch = Buffer.alloc(1024);

function unescapeRange(encoded: string, start: number, end: number, decode: Decode): string {
  const bytes = end - start <= scratch.length ? scratch : Buffer.allocUnsafe(end - start);
  let size = 0;
  for (let at = start; at < end; at++) {
    const code = encoded.charCodeAt(at);
    const escaped = code === PERCENT && at + 2 < end ? (hexAt(encoded, at + 1) << 4) | hexAt(encoded, at + 2) : -1;
    if (escaped >= 0) at += 2;
    bytes[size++] = escaped >= 0 ? escaped : code === PLUS ? 0x20 : code;
  }
  return decode === UTF_8 ? bytes.toString(undefined, 0, size) : decode(bytes.subarray(0, size));
}

/** The value of a hexadecimal digit, or -1. */
function hexAt(text: string, at: number): number {
  const code = text.charCodeAt(at);
  if (code >= 0x30 && code <= 0x39) return code - 0x30;
  const letter = (code | 0x20) - 0x61;
  return letter >= 0 && letter < 6 ? letter + 10 : -1;
}

/**
 * Groups values by name; a repeated name becomes an array. Names on `Object.prototype` are dropped, to prevent
 * prototype pollution.
 */
export function group<Value>(entries: readonly FieldEntry<Value>[]): Record<string, Value | Value[]> {
  const grouped: Record<string, Value | Value[]> = {};
  let repeated: Set<string> | undefined;
  for (const entry of entries) {
    const name = entry[0];
    if (!Object.hasOwn(grouped, name)) {
      if (!UNSAFE_NAMES.has(name)) grouped[name] = entry[1];
    } else if (repeated?.has(name)) {
      (grouped[name] as Value[]).push(entry[1]);
    } else {
      grouped[name] = [grouped[name] as Value, entry[1]];
      (repeated ??= new Set()).add(name);
    }
  }
  return grouped;
}

/** Nests values by the bracket notation in their names. Used for query strings, both form encodings and files. */
export function nest(entries: readonly FieldEntry<unknown>[], limits: Limits): Record<string, unknown> {
  return entries.some((entry) => entry[0].includes('[')) ? nestByBrackets(entries, limits) : group(entries);
}
