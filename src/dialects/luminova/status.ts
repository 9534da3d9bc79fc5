import { HttpError } from '../../http/http-error.js';
import { isResponse } from '../../http/response.js';
import { ANY } from '../../matching/entry.js';

/** Matches every HTTP method. Pass it as the `methods` of `capture`, `middleware` or `after`. */
export const ANY_METHODS = ANY;

// The statuses are symbols instead of Luminova's numbers, because a number returned by a handler is a JSON body.

/** Return this from a guard to let the request through, or from a handler to respond with 204. */
export const STATUS_SUCCESS: unique symbol = Symbol.for('bothways.luminova.success');
/**
 * Return this from a guard to respond with 403, from a handler to respond with 404, or from an error handler to pass
 * the error to the next one.
 */
export const STATUS_ERROR: unique symbol = Symbol.for('bothways.luminova.error');
/** Return this from a guard or a handler to respond with 204 and skip the `after` hooks. */
export const STATUS_SILENCE: unique symbol = Symbol.for('bothways.luminova.silence');

const STATUSES: readonly unknown[] = [STATUS_SUCCESS, STATUS_ERROR, STATUS_SILENCE];

/** Returns the STATUS_* value in a callback's result, if any. With `afterRoute`, it arrives as a response body. */
export function statusIn(result: unknown): unknown {
  const value = isResponse(result) ? result.body : result;
  return STATUSES.includes(value) ? value : undefined;
}

/**
 * Like {@link statusIn}, but also accepts Luminova's 0, 1 and 2, which are unambiguous in guards and error handlers.
 */
export function statusOrNumberIn(result: unknown): unknown {
  return typeof result === 'number' ? STATUSES[result] : statusIn(result);
}

export const TRIGGERED = Symbol.for('bothways.luminova.triggered');

/**
 * Ends the request with an error status (default 404) by throwing an `HttpError`. The error goes to
 * `ErrorController.onTrigger`, then to the `onError` handler for the path, then to the global `onError` handler. If
 * none of them responds, the default error page is sent.
 *
 * @example
 * if (!post) trigger(410);
 */
export function trigger(status = 404): never {
  throw Object.assign(new HttpError(status), { [TRIGGERED]: true });
}
