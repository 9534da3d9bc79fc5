import type { Source } from './call-site.js';
import { BothwaysError, isBothwaysError } from './errors.js';

/** Throws for a mistake in a declaration, and says where that stands. */
export function throwAt(code: `E_${string}`, problem: string, source: Source): never {
  throw new BothwaysError(code, `${problem}\n  Declared at ${source.toString()}`);
}

/** Adds the place of a declaration to our errors from reading it. */
export function withSource<Result>(read: () => Result, source: Source): Result {
  try {
    return read();
  } catch (error) {
    if (isBothwaysError(error)) throwAt(error.code, error.message, source);
    throw error;
  }
}
