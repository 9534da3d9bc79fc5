import { percentEncodeChar } from '../../../uri/percent-encode.js';
import { isIdentity, routeValueText } from '../values.js';

// Matching and link generation for plain parts: dynamic parts without a handler or an object type.

/**
 * Returns the index where a value ends: at the first `split`, or else at the end of the path. Returns `start` (an empty
 * value) if a slash comes first.
 */
export function endOfValue(path: string, start: number, split: string): number {
  const slash = path.indexOf('/', start);
  if (split.startsWith('/')) return slash === -1 ? path.length : path.startsWith(split, slash) ? slash : start;
  const found = split === '' ? -1 : path.indexOf(split, start);
  const end = found === -1 ? path.length : found;
  return slash !== -1 && slash < end ? start : end;
}

/** Encodes a value for a path. Returns `undefined` if the value is empty, or if matching would cut it short. */
export function writeValue(value: unknown, split: string, lowerCase: boolean): string | undefined {
  const text = routeValueText(value);
  if (!text) return undefined;
  // Identifiers keep their case, because a lower-cased identifier could refer to a different object.
  const keepsCase = !lowerCase || isIdentity(value) || (typeof value === 'object' && !(value instanceof Date));
  const applyCase = (written: string) => (keepsCase ? written : written.toLowerCase());
  const roundTrips = (written: string) => split === '' || (written + split).indexOf(split) === written.length;

  const written = applyCase(encodeURIComponent(text.toWellFormed()).replace(/[!'()*]/g, percentEncodeChar));
  if (roundTrips(written)) return written;
  const escaped = written.replace(/%..|./g, (unit) => (unit === split[0] ? applyCase(percentEncodeChar(unit)) : unit));
  return roundTrips(escaped) ? escaped : undefined;
}

export function isDecodable(raw: string): boolean {
  try {
    decodeURIComponent(raw);
    return true;
  } catch {
    return false;
  }
}
