import { HttpError } from '../../http/http-error.js';
import { isResponse } from '../../http/response.js';
import { ANY } from '../../matching/entry.js';

/** For `capture`, `middleware` and `after`: every HTTP method. */
export const ANY_METHODS = ANY;

// Symbols, not Luminova's numbers, because a handler may return a number as JSON.

/** From a guard, lets the request pass. From a handler, 204. */
export const STATUS_SUCCESS: unique symbol = Symbol.for('bothways.luminova.success');
/** From a guard, 403. From a handler, 404. From an error handler, passes the error on. */
export const STATUS_ERROR: unique symbol = Symbol.for('bothways.luminova.error');
/** Ends the request with 204, and skips the `after` hooks. */
export const STATUS_SILENCE: unique symbol = Symbol.for('bothways.luminova.silence');

const STATUSES: readonly unknown[] = [STATUS_SUCCESS, STATUS_ERROR, STATUS_SILENCE];

/** The status that a callback returned, if any. A controller with `afterRoute` hands it back as a body. */
export function statusIn(result: unknown): unknown {
  const value = isResponse(result) ? result.body : result;
  return STATUSES.includes(value) ? value : undefined;
}

/** Like {@link statusIn}, for a guard or an error handler, where Luminova's 0, 1 and 2 can mean nothing else. */
export function verdictIn(result: unknown): unknown {
  return typeof result === 'number' ? STATUSES[result] : statusIn(result);
}

export const TRIGGERED = Symbol.for('bothways.luminova.triggered');

/**
 * Ends the request with an error status, by throwing an HttpError. It goes to `ErrorController.onTrigger`, else to the
 * `onError` handler of the path, else to the global one, else it becomes the default page.
 */
export function trigger(status = 404): never {
  throw Object.assign(new HttpError(status), { [TRIGGERED]: true });
}
