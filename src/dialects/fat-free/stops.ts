import { AsyncLocalStorage } from 'node:async_hooks';
import { isThenable } from '../../common/awaitable.js';
import { BothwaysError } from '../../common/errors.js';
import type { CallRole } from '../../controllers/invoke.js';
import { isHttpError } from '../../http/http-error.js';
import { type HttpResponse, isResponse } from '../../http/response.js';
import type { Step } from '../../http/step.js';

// In PHP, reroute() and error() end the script, so ported code neither returns their result nor expects a catch block
// to see them. Each call is therefore recorded for the request that made it, and thrown before that request goes on.

/** A value that ends the request when it is thrown: a reroute, or the error that the option `exit` throws for one. */
type Stop = HttpResponse | Error;
type Stops = Set<Stop>;

const STORAGE = Symbol.for('bothways.fatFree.stops');
const shared = globalThis as { [STORAGE]?: AsyncLocalStorage<Stops | undefined> };
/** The stops that the running request has not acted on. Node turns it on only when a Fat-Free route first runs. */
const pending = (shared[STORAGE] ??= new AsyncLocalStorage());

/** Records a stop for the running request, if that is on a Fat-Free route. Returns a function that withdraws it. */
export function recordStop(stop: Stop): () => void {
  const stops = pending.getStore()?.add(stop);
  return () => stops?.delete(stop);
}

/** Runs a nested request, whose stops are not those of the running one. */
export function withoutStops<Result>(dispatch: () => Result): Result {
  return pending.getStore() ? pending.run(undefined, dispatch) : dispatch();
}

/** The step of every Fat-Free route. It also covers the router's `before` and `after` hooks, and a cached page. */
export const stopsStep: Step = {
  wrap: (next) => (request) => {
    const stops: Stops = new Set();
    // An HttpError that is still recorded here has been answered by an inner step.
    const settle = () => throwFirst(stops, (stop) => !isHttpError(stop));
    return watch(stops, () => next(request), settle, settle);
  },
};

/** Calls into a controller or a handler function, unless the request was stopped, and acts on the call's own stops. */
export function callUnlessStopped(call: () => unknown, role: CallRole): unknown {
  const stops = pending.getStore() ?? new Set();
  throwFirst(stops);
  if (role === 'action') return callHandler(call);
  const onResult = (result: unknown) =>
    role !== 'constructor' && returns(result, stops) ? stops.clear() : throwFirst(stops);
  // An error after a stop comes from code that PHP would not have run, such as reading the name of a missing user.
  const onError = (error: unknown) => (returns(error, stops) ? stops.clear() : throwFirst(stops));
  return watch(stops, call, onResult, onError);
}

/** A handler that drops a reroute has run the code that the reroute was meant to skip. A redirect would hide that. */
function callHandler(call: () => unknown): unknown {
  const stops: Stops = new Set();
  const throwExit = () => throwFirst(stops, (stop) => !isResponse(stop));
  const onResult = (result: unknown) => {
    throwExit();
    if (stops.size === 0 || returns(result, stops)) return;
    throw new BothwaysError(
      'E_NO_RESPONSE',
      'The handler called reroute() and went on. Write return f3.reroute(…), or make it stop the handler as in PHP, ' +
        'with fatFree(router, { exit: true }).',
    );
  };
  return watch(stops, call, onResult, throwExit);
}

/** Runs `call` with `stops` as the current record. Either callback can replace the outcome by throwing. */
function watch<Result>(
  stops: Stops,
  call: () => Result,
  onResult: (result: unknown) => void,
  onError: (error: unknown) => void,
): Result {
  const pass = <Value>(result: Value) => {
    onResult(result);
    return result;
  };
  const fail = (error: unknown): never => {
    onError(error);
    throw error;
  };
  let returned: Result;
  try {
    returned = pending.run(stops, call);
  } catch (error) {
    return fail(error);
  }
  return isThenable(returned) ? (Promise.resolve(returned).then(pass, fail) as Result) : pass(returned);
}

/** Whether a result is one of the reroutes, or a response around one. */
function returns(result: unknown, stops: Stops): boolean {
  return isResponse(result) && (stops.has(result) || stops.has(result.body as Stop));
}

function throwFirst(stops: Stops, counts: (stop: Stop) => boolean = () => true): void {
  for (const stop of stops) {
    if (!counts(stop)) continue;
    stops.clear();
    throw stop as Error;
  }
}
