import { brand } from './brand.js';

/** A mistake in how the library is used or set up. Its `code` is stable; its message may improve. */
export class BothwaysError extends Error {
  override name = 'BothwaysError';
  readonly code: `E_${string}`;

  constructor(code: `E_${string}`, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

export const isBothwaysError = brand(BothwaysError, 'BothwaysError');

/** A short rendering of any value, for an error message. */
export function describe(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 80 ? `${value.slice(0, 80)}…` : value);
  if (typeof value === 'function') return value.name ? `the function ${value.name}` : 'a function';
  if (Array.isArray(value)) return 'a list';
  if (typeof value === 'object' && value !== null) return 'an object';
  return String(value);
}
