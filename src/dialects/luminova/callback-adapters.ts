import { andThen } from '../../common/awaitable.js';
import { type CallInterceptor, invoke } from '../../controllers/invoke.js';
import { HttpError } from '../../http/http-error.js';
import { type HttpRequest, RAW_PARAMS } from '../../http/request.js';
import { noContent } from '../../http/responses.js';
import type { Params } from '../../matching/values.js';
import type { AfterHook, BeforeHook } from '../../routing/table/scope-definition.js';
import type { Callback } from './callbacks.js';
import { STATUS_ERROR, STATUS_SILENCE, STATUS_SUCCESS, statusIn, statusOrNumberIn, trigger } from './status.js';

// Adapts Luminova callbacks, which can return STATUS_* values, to native handlers and hooks.

export const GUARD_REFUSED = 'E_GUARD_REFUSED';

const silenced = new WeakSet<HttpRequest>();

export function asHandler({ action, call }: Callback, joined: readonly number[]): (request: HttpRequest) => unknown {
  return (request) => {
    if (joined.length > 0) request.params = { ...request.params, ...joinPathCaptures(request[RAW_PARAMS], joined) };
    return andThen(action ? invoke(action, request, beforeRouteAsGuard) : call(request, request), (result) => {
      const status = statusIn(result);
      if (status === STATUS_ERROR) trigger(404);
      if (status === STATUS_SILENCE) silenced.add(request);
      return status === undefined ? result : noContent();
    });
  };
}

export function asGuard({ call }: Callback, joined: readonly number[]): BeforeHook {
  return async (request, params) =>
    toGuardResult(await call(request, request, { ...params, ...joinPathCaptures(params, joined) }));
}

/** Interprets the result of a controller's `beforeRoute` in the same way as the result of a guard. */
const beforeRouteAsGuard: CallInterceptor = (call, role) =>
  role === 'beforeRoute' ? andThen(call(), toGuardResult) : call();

/**
 * Converts a guard's return value to the result of a native before hook. `null` denies the request, because
 * `user && STATUS_SUCCESS` evaluates to `null` when nobody is signed in.
 */
function toGuardResult(result: unknown): unknown {
  const status = statusOrNumberIn(result);
  if (status === STATUS_ERROR || result === false || result === null) {
    throw new HttpError(403, undefined, { code: GUARD_REFUSED });
  }
  if (status === STATUS_SILENCE) return noContent();
  return status === STATUS_SUCCESS ? undefined : result;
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
