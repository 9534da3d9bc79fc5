import { escapeSign } from '../../../uri/escape-sign.js';
import { isIdentity, routeValueText } from '../values.js';

// How a dynamic part without a handler reads and writes its value.

/** Where a value ends: at the first `split`, else with the path. If a slash comes before that, the value is empty. */
export function endOfValue(path: string, start: number, split: string): number {
  const slash = path.indexOf('/', start);
  if (split.startsWith('/')) return slash === -1 ? path.length : path.startsWith(split, slash) ? slash : start;
  const found = split === '' ? -1 : path.indexOf(split, start);
  const end = found === -1 ? path.length : found;
  return slash !== -1 && slash < end ? start : end;
}

/** A value as it stands in a path, or `undefined` if it has no text that would be read back whole. */
export function writeValue(value: unknown, split: string, lowerCase: boolean): string | undefined {
  const text = routeValueText(value);
  if (!text) return undefined;
  // An identifier in another case would be that of another object.
  const keepsCase = !lowerCase || isIdentity(value) || (typeof value === 'object' && !(value instanceof Date));
  const inCase = (written: string) => (keepsCase ? written : written.toLowerCase());
  const isWhole = (written: string) => split === '' || (written + split).indexOf(split) === written.length;

  const written = inCase(encodeURIComponent(text.toWellFormed()).replace(/[!'()*]/g, escapeSign));
  if (isWhole(written)) return written;
  const guarded = written.replace(/%..|./g, (unit) => (unit === split[0] ? inCase(escapeSign(unit)) : unit));
  return isWhole(guarded) ? guarded : undefined;
}

/** Whether a text can be decoded. */
export function isDecodable(raw: string): boolean {
  try {
    decodeURIComponent(raw);
    return true;
  } catch {
    return false;
  }
}
