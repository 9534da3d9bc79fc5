import { andThen } from '../../common/awaitable.js';
import { type Around, invoke } from '../../controllers/invoke.js';
import { HttpError } from '../../http/http-error.js';
import { type HttpRequest, RAW_PARAMS } from '../../http/request.js';
import { noContent } from '../../http/responses.js';
import type { Params } from '../../matching/values.js';
import type { AfterHook, BeforeHook } from '../../routing/table/scope-definition.js';
import type { Callback } from './callbacks.js';
import { STATUS_ERROR, STATUS_SILENCE, STATUS_SUCCESS, statusIn, trigger, verdictIn } from './status.js';

// Luminova's callbacks, with their statuses, as the handlers and hooks of the core.

export const GUARD_REFUSED = 'E_GUARD_REFUSED';

const silenced = new WeakSet<HttpRequest>();

export function asHandler({ action, call }: Callback, joined: readonly number[]): (request: HttpRequest) => unknown {
  return (request) => {
    if (joined.length > 0) request.params = { ...request.params, ...wholePaths(request[RAW_PARAMS], joined) };
    return andThen(action ? invoke(action, request, guardingLikeLuminova) : call(request, request), (result) => {
      const status = statusIn(result);
      if (status === STATUS_ERROR) trigger(404);
      if (status === STATUS_SILENCE) silenced.add(request);
      return status === undefined ? result : noContent();
    });
  };
}

export function asGuard({ call }: Callback, joined: readonly number[]): BeforeHook {
  return async (request, params) =>
    asVerdict(await call(request, request, { ...params, ...wholePaths(params, joined) }));
}

/** A controller's `beforeRoute` is a guard like any other. */
const guardingLikeLuminova: Around = (call, role) => (role === 'beforeRoute' ? andThen(call(), asVerdict) : call());

/** What a guard returned, as the core reads it. `null` refuses, since `user && STATUS_SUCCESS` gives it for nobody. */
function asVerdict(result: unknown): unknown {
  const verdict = verdictIn(result);
  if (verdict === STATUS_ERROR || result === false || result === null) {
    throw new HttpError(403, undefined, { code: GUARD_REFUSED });
  }
  if (verdict === STATUS_SILENCE) return noContent();
  return verdict === STATUS_SUCCESS ? undefined : result;
}

export function asAfterHook({ call }: Callback, joined: readonly number[]): AfterHook {
  return (request, response, params) => {
    if (response.status >= 400 || silenced.has(request)) return undefined;
    return call(request, request, response, { ...params, ...wholePaths(params, joined) });
  };
}

function wholePaths(params: Readonly<Params>, joined: readonly number[]): Params {
  const present = joined.filter((index) => params[index + 1] !== undefined);
  return Object.fromEntries(present.map((index) => [index, [params[index + 1], params[index + 2]].join('/')]));
}
