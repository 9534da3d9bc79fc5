import { BothwaysError, describe } from './errors.js';
import { type Rule, rule } from './options.js';

const UNITS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };
const SPAN = /^(\d+(?:\.\d+)?)(ms|[smhdw])$/;
const EXPECTED = "a duration such as '10m' or '30d' (units: ms, s, m, h, d, w), or a Date";

/**
 * A length of time such as `'10m'` or `'30d'` (units: `ms`, `s`, `m`, `h`, `d`, `w`), or the `Date` at which it ends.
 * Plain numbers are not accepted, because their unit would be ambiguous.
 */
export type Duration = `${number}${keyof typeof UNITS}` | Date;

function measure(duration: unknown, now: number): number {
  if (duration instanceof Date) return duration.getTime() - now;
  const span = typeof duration === 'string' ? SPAN.exec(duration) : null;
  return span ? Number(span[1]) * UNITS[span[2] as keyof typeof UNITS] : Number.NaN;
}

/** Converts a duration to milliseconds. A Date is measured from `now`. */
export function toMilliseconds(duration: Duration, now = Date.now()): number {
  const length = measure(duration, now);
  if (Number.isFinite(length)) return length;
  throw new BothwaysError('E_INVALID_DURATION', `Expected ${EXPECTED}, not ${describe(duration)}.`);
}

export const aDuration: Rule = rule(EXPECTED, (value) => Number.isFinite(measure(value, 0)));
