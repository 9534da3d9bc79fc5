import type { Source } from './call-site.js';
import { BothwaysError, isBothwaysError } from './errors.js';

/** Throws a BothwaysError for an invalid declaration, with the declaration's `file:line` in the message. */
export function throwAt(code: `E_${string}`, problem: string, source: Source): never {
  throw new BothwaysError(code, `${problem}\n  Declared at ${source.toString()}`);
}

/** Calls `read`, and adds the declaration's `file:line` to any BothwaysError that it throws. */
export function withSource<Result>(read: () => Result, source: Source): Result {
  try {
    return read();
  } catch (error) {
    if (isBothwaysError(error)) throwAt(error.code, error.message, source);
    throw error;
  }
}
