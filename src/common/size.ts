import { type Rule, rule } from './options.js';

const UNITS: Record<string, number> = { b: 1, kb: 2 ** 10, mb: 2 ** 20, gb: 2 ** 30 };

/** A number of bytes, or a string such as `'512kb'` or `'20mb'`. Units are binary: `1kb` is 1,024 bytes. */
export type Size = number | `${number}${'b' | 'kb' | 'mb' | 'gb'}`;

/** Converts a Size to bytes. Returns NaN for an invalid size. */
export function toBytes(size: unknown): number {
  if (typeof size === 'number') return size;
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?([kmg]?b)$/i.exec(typeof size === 'string' ? size : '') ?? [];
  return Math.floor(Number(amount) * (UNITS[unit.toLowerCase()] ?? Number.NaN));
}

export const aSize: Rule = rule("a number of bytes or a size such as '20mb'", (value) => toBytes(value) >= 0);
