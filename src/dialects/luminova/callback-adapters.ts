import { andThen } from '../../common/awaitable.js';
import { type Conventions, invoke } from '../../controllers/invoke.js';
import { HttpError } from '../../http/http-error.js';
import { type HttpRequest, RAW_PARAMS } from '../../http/request.js';
import { noContent } from '../../http/responses.js';
import { toResponse } from '../../http/to-response.js';
import type { Params } from '../../matching/values.js';
import type { AfterHook, BeforeHook } from '../../routing/table/scope-definition.js';
import { phpHookNames } from '../shared/php-names.js';
import type { Callback } from './callbacks.js';
import { STATUS_ERROR, STATUS_SILENCE, STATUS_SUCCESS, statusIn, statusOrNumberIn, trigger } from './status.js';

// Adapts Luminova callbacks, which can return STATUS_* values, to native handlers and hooks.

export const GUARD_REFUSED = 'E_GUARD_REFUSED';

const silenced = new WeakSet<HttpRequest>();

export function asHandler({ action, call }: Callback, joined: readonly number[]): (request: HttpRequest) => unknown {
  return (request) => {
    if (joined.length > 0) request.params = { ...request.params, ...joinPathCaptures(request[RAW_PARAMS], joined) };
    return andThen(action ? invoke(action, request, CONVENTIONS) : call(request, request), (result) => {
      const status = statusIn(result);
      if (status === STATUS_ERROR) trigger(404);
      if (status === STATUS_SILENCE) silenced.add(request);
      return status === undefined ? result : noContent();
    });
  };
}

/** When a controller's guard refuses, the `onMiddlewareFailure` of the same instance may supply the page. */
export function asGuard({ methodsFor }: Callback, joined: readonly number[]): BeforeHook {
  return async (request, params) => {
    const { main, onMiddlewareFailure } = await methodsFor(request);
    const result = await main(request, { ...params, ...joinPathCaptures(params, joined) });
    const page = isRefusal(result) ? await onMiddlewareFailure?.(request) : undefined;
    const isPage = typeof page === 'string' || (typeof page === 'object' && page !== null);
    return isPage ? toResponse(page, request, 403) : toGuardResult(result);
  };
}

/** A controller's `beforeRoute` gives its verdict in the same way as a guard. */
const CONVENTIONS: Conventions = {
  hookNames: phpHookNames,
  intercept: (call, role) => (role === 'beforeRoute' ? andThen(call(), toGuardResult) : call()),
};

/** Converts a guard's return value to the result of a native before hook. */
function toGuardResult(result: unknown): unknown {
  if (isRefusal(result)) throw new HttpError(403, undefined, { code: GUARD_REFUSED });
  const status = statusOrNumberIn(result);
  if (status === STATUS_SILENCE) return noContent();
  return status === STATUS_SUCCESS ? undefined : result;
}

/**
 * Whether a guard's result means 403. `null` does, because `user && STATUS_SUCCESS` gives it when nobody is signed in.
 * So does any number that is neither one of Luminova's statuses nor an HTTP error status, since only 0 means success.
 */
function isRefusal(result: unknown): boolean {
  const status = statusOrNumberIn(result);
  if (status !== undefined) return status === STATUS_ERROR;
  return result === false || result === null || (typeof result === 'number' && !(result >= 400 && result <= 599));
}

export function asAfterHook({ call }: Callback, joined: readonly number[]): AfterHook {
  return (request, response, params) => {
    if (response.status >= 400 || silenced.has(request)) return undefined;
    return call(request, request, response, { ...params, ...joinPathCaptures(params, joined) });
  };
}

/** Computes the first capture of each `(:path)` by joining the next two: the directory and the last segment. */
function joinPathCaptures(params: Readonly<Params>, joined: readonly number[]): Params {
  const present = joined.filter((index) => params[index + 1] !== undefined);
  return Object.fromEntries(present.map((index) => [index, [params[index + 1], params[index + 2]].join('/')]));
}
