import { brand } from './brand.js';

/** Thrown when the library is misused or misconfigured. Check `code`, which is stable; messages may change. */
export class BothwaysError extends Error {
  /** Always `'BothwaysError'`, unless a subclass overrides it. */
  override name = 'BothwaysError';
  /** A stable identifier for the kind of error, such as `E_UNKNOWN_ROUTE`. */
  readonly code: `E_${string}`;

  /** Creates an error with a code and a message. `options.cause` works as it does for `Error`. */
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
