import { BothwaysError, describe } from '../common/errors.js';

/**
 * Wraps a thrown value that is no object. Koa treats a thrown `null` as no error at all, and Express treats `'route'`
 * as a request to skip the route.
 */
export function asError(thrown: unknown): Error {
  if (typeof thrown === 'object' && thrown !== null) return thrown as Error;
  return new BothwaysError('E_NOT_AN_ERROR', `A route threw ${describe(thrown)}. Throw an Error.`, { cause: thrown });
}
