const DAY = 86_400_000;

const pad = (number: number, length = 2) => String(number).padStart(length, '0');
const named = (options: Intl.DateTimeFormatOptions) => (date: Date) =>
  date.toLocaleString('en-US', { ...options, timeZone: 'UTC' });
const weekday = (date: Date) => date.getUTCDay() || 7;
const dayOfYear = (date: Date) => Math.floor((date.getTime() - Date.UTC(date.getUTCFullYear(), 0, 1)) / DAY);
/** An ISO week belongs to the year of its Thursday. */
const thursdayOf = (date: Date) => new Date(date.getTime() + (4 - weekday(date)) * DAY);
const daysIn = (date: Date, month: number) => new Date(Date.UTC(date.getUTCFullYear(), month + 1, 0)).getUTCDate();
const ordinal = (day: number) => (Math.floor(day / 10) === 1 ? 'th' : (['th', 'st', 'nd', 'rd'][day % 10] ?? 'th'));

const LETTERS: Readonly<Record<string, (date: Date) => string | number>> = {
  d: (date) => pad(date.getUTCDate()),
  D: named({ weekday: 'short' }),
  j: (date) => date.getUTCDate(),
  l: named({ weekday: 'long' }),
  N: weekday,
  S: (date) => ordinal(date.getUTCDate()),
  w: (date) => date.getUTCDay(),
  z: dayOfYear,
  W: (date) => pad(Math.floor(dayOfYear(thursdayOf(date)) / 7) + 1),
  F: named({ month: 'long' }),
  m: (date) => pad(date.getUTCMonth() + 1),
  M: named({ month: 'short' }),
  n: (date) => date.getUTCMonth() + 1,
  t: (date) => daysIn(date, date.getUTCMonth()),
  L: (date) => daysIn(date, 1) - 28,
  o: (date) => thursdayOf(date).getUTCFullYear(),
  Y: (date) => pad(date.getUTCFullYear(), 4),
  y: (date) => pad(date.getUTCFullYear() % 100),
  a: (date) => (date.getUTCHours() < 12 ? 'am' : 'pm'),
  A: (date) => formatDate(date, 'a').toUpperCase(),
  g: (date) => date.getUTCHours() % 12 || 12,
  G: (date) => date.getUTCHours(),
  h: (date) => pad(date.getUTCHours() % 12 || 12),
  H: (date) => pad(date.getUTCHours()),
  i: (date) => pad(date.getUTCMinutes()),
  s: (date) => pad(date.getUTCSeconds()),
  u: (date) => pad(date.getUTCMilliseconds() * 1000, 6),
  v: (date) => pad(date.getUTCMilliseconds(), 3),
  e: () => 'UTC',
  T: () => 'UTC',
  I: () => 0,
  Z: () => 0,
  O: () => '+0000',
  P: () => '+00:00',
  p: () => 'Z',
  c: (date) => formatDate(date, 'Y-m-d\\TH:i:sP'),
  r: (date) => formatDate(date, 'D, d M Y H:i:s O'),
  U: (date) => Math.floor(date.getTime() / 1000),
};

/** Formats a date like PHP's `date()`. Always uses UTC, so that all servers generate the same path. */
export function formatDate(date: Date, format: string): string {
  return format.replace(
    /\\(.)|[a-z]/gi,
    (letter, escaped?: string) => escaped ?? String(LETTERS[letter]?.(date) ?? letter),
  );
}
