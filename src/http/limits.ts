import { rule, shape } from '../common/options.js';
import { aSize, type Size, toBytes } from '../common/size.js';

/** The `limits` option of a router, a group or a route. */
export interface LimitOptions {
  /** The size of a body, not counting uploaded files. By default 1 MB. */
  body?: Size | undefined;
  /** The number of fields in a form or a query. By default 1,000. */
  fields?: number | undefined;
  /** How deeply values may be nested. By default 32. */
  depth?: number | undefined;
  /** The number of uploaded files. By default 20. */
  files?: number | undefined;
  /** The size of all uploaded files together. By default 100 MB. */
  fileSize?: Size | undefined;
}

export type Limits = { readonly [Name in keyof LimitOptions]-?: number };

const DEFAULTS: Limits = { body: 2 ** 20, fields: 1000, depth: 32, files: 20, fileSize: 100 * 2 ** 20 };

/** The defaults, overlaid with each layer in turn. */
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
