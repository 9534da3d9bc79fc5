import { HttpError } from './http-error.js';

/**
 * Interprets the return value of a `before` hook or `beforeRoute`. Returns the value to respond with, or `undefined` to
 * continue. Throws a 403 for `false`, and the matching HttpError for a number from 400 to 599. Other numbers continue,
 * because they are most likely accidental, such as the result of `list.push()`.
 */
export function guardOutcome(result: unknown): unknown {
  if (result === false) throw new HttpError(403);
  if (typeof result === 'number' && result >= 400 && result <= 599) throw new HttpError(result);
  return result === true || result === null || typeof result === 'number' ? undefined : result;
}
