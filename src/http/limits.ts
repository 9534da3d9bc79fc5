import { rule, shape } from '../common/options.js';
import { aSize, type Size, toBytes } from '../common/size.js';

/**
 * The `limits` option of a router, a group or a route. Input that exceeds a limit is rejected with the code
 * `E_OVER_LIMIT`.
 */
export interface LimitOptions {
  /** The maximum body size, not counting uploaded files. Defaults to `'1mb'`. A larger body is a 413. */
  body?: Size | undefined;
  /** The maximum number of fields in a form or a query string. Defaults to 1,000. More is a 413 (400 for a query). */
  fields?: number | undefined;
  /** The maximum nesting depth of fields and JSON, where `a[b]` is one level. Defaults to 32. Deeper is a 400. */
  depth?: number | undefined;
  /** The maximum number of uploaded files in one request. Defaults to 20. More is a 413. */
  files?: number | undefined;
  /** The maximum total size of all files in one request. Defaults to `'100mb'`. More is a 413. */
  fileSize?: Size | undefined;
}

export type Limits = { readonly [Name in keyof LimitOptions]-?: number };

const DEFAULTS: Limits = { body: 2 ** 20, fields: 1000, depth: 32, files: 20, fileSize: 100 * 2 ** 20 };

/** Merges layers of options over the defaults. Later layers win. */
export function resolveLimits(...layers: readonly (LimitOptions | undefined)[]): Limits {
  const given = layers.flatMap((layer) => Object.entries(layer ?? {})).filter(([, value]) => value !== undefined);
  return { ...DEFAULTS, ...Object.fromEntries(given.map(([name, value]) => [name, toBytes(value)])) };
}

export function widestLimits(all: readonly Limits[]): Limits {
  const names = Object.keys(DEFAULTS) as (keyof Limits)[];
  return Object.fromEntries(names.map((name) => [name, Math.max(...all.map((limits) => limits[name]))])) as Limits;
}

const aCount = rule('a whole number', (value) => Number.isInteger(value) && (value as number) >= 0);

export const limitOptions = shape<LimitOptions>({
  body: aSize,
  fields: aCount,
  depth: aCount,
  files: aCount,
  fileSize: aSize,
});
