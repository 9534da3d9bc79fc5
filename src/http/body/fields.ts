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

/** Parses a query string. Throws a 400 if it exceeds the `fields` or `depth` limit. */
export function parseFields(querystring: string, limits: Limits): Fields {
  if (querystring === '') return {};
  const encoded = NOT_ASCII.test(querystring) ? Buffer.from(querystring).toString('latin1') : querystring;
  const entries = splitFields(encoded, UTF_8, limits.fields);
  if (entries === undefined) throw overLimit('fields', limits, 400);
  return nest(entries, limits) as Fields;
}

// What a name or a value holds that needs decoding, as bit flags.
const PLUS = 1;
const ESCAPE = 2;
const RAW_BYTE = 4;

/**
 * Splits urlencoded bytes, given as a string of one character per byte, into name-value pairs. Returns `undefined` if
 * there are more than `max` fields. Malformed percent-encoding is kept as literal text.
 */
export function splitFields(encoded: string, decode: Decode, max: number): FieldEntry[] | undefined {
  const entries: FieldEntry[] = [];
  let name: string | undefined;
  for (let at = 0, start = 0, flags = 0; at <= encoded.length; at++) {
    const code = at < encoded.length ? encoded.charCodeAt(at) : 0x26;
    if (code === 0x26 /* & */ || (code === 0x3d /* = */ && name === undefined)) {
      const text = flags === 0 ? encoded.slice(start, at) : unescapeField(encoded.slice(start, at), flags, decode);
      if (code === 0x3d) name = text;
      else if (name !== undefined || at > start) {
        if (entries.push(name === undefined ? [text, ''] : [name, text]) > max) return undefined;
        name = undefined;
      }
      start = at + 1;
      flags = 0;
    } else if (code === 0x2b /* + */) flags |= PLUS;
    else if (code === 0x25 /* % */) flags |= ESCAPE;
    else if (code > 0x7f) flags |= RAW_BYTE;
  }
  return entries;
}

function unescapeField(escaped: string, flags: number, decode: Decode): string {
  const text = flags & PLUS ? escaped.replaceAll('+', ' ') : escaped;
  if (decode === UTF_8 && !(flags & RAW_BYTE)) {
    try {
      return flags & ESCAPE ? decodeURIComponent(text) : text;
    } catch {
      // An escape is malformed, or the bytes are not UTF-8. The general way below keeps what it can.
    }
  }
  const toByte = (_: string, hex: string) => String.fromCharCode(Number.parseInt(hex, 16));
  return decode(Buffer.from(text.replace(/%([\da-f]{2})/gi, toByte), 'latin1'));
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
    if (!(name in grouped)) {
      if (name !== '') grouped[name] = entry[1];
    } else if (repeated?.has(name)) {
      (grouped[name] as Value[]).push(entry[1]);
    } else if (Object.hasOwn(grouped, name)) {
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
