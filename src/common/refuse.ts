import type { Source } from './call-site.js';
import { BothwaysError } from './errors.js';

/** Throws for a mistake in a declaration, and says where that stands. */
export function refuse(code: `E_${string}`, problem: string, source: Source): never {
  throw new BothwaysError(code, `${problem}\n  Declared at ${source.toString()}`);
}

/** Adds the place of a declaration to our errors from reading it. */
export function placed<Result>(read: () => Result, source: Source): Result {
  try {
    return read();
  } catch (error) {
    if (error instanceof BothwaysError) refuse(error.code, error.message, source);
    throw error;
  }
}
