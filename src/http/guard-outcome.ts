import { HttpError } from './http-error.js';

/**
 * What a guard's verdict stops the request with, if anything. `false` is a 403, and an error status is that error. Any
 * other number passes, since it is most likely what `list.push()` happened to return.
 */
export function guardOutcome(verdict: unknown): unknown {
  if (verdict === false) throw new HttpError(403);
  if (typeof verdict === 'number' && verdict >= 400 && verdict <= 599) throw new HttpError(verdict);
  return verdict === true || verdict === null || typeof verdict === 'number' ? undefined : verdict;
}
