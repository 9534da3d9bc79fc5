import { isClass } from '../../common/class.js';
import { BothwaysError } from '../../common/errors.js';
import type { HttpMiddleware, MiddlewareFunction } from '../../http/middleware.js';
import { CAN_SKIP } from '../../http/middleware.js';
import type { HttpRequest } from '../../http/request.js';
import { EXCHANGE } from '../../http/request.js';
import type { HttpResponse } from '../../http/response.js';
import type { Responder, Step } from '../../http/step.js';
import { noteSubstitute } from '../../http/substitutes.js';
import { toResponse } from '../../http/to-response.js';
import { type ErrorHandlers, isAnswer } from './error-handlers.js';
import type { MiddlewareEntry } from './resolve-middleware.js';
import { hasExpressSignature, hostThatExplains, needsWrapper, wasUsedAsContext } from './unwrapped-native.js';

/** The step that runs one middleware. */
export function middlewareStep(entry: MiddlewareEntry, errors: ErrorHandlers): Step {
  const middleware = entry.middleware as { [CAN_SKIP]?: (request: HttpRequest) => boolean };
  return {
    wrap: (inner) => middlewareResponder(entry, inner, errors),
    canSkip: middleware[CAN_SKIP]?.bind(middleware),
  };
}

/** This runs for each middleware of each request, so it chains promises by hand: `async` functions would add more. */
function middlewareResponder(entry: MiddlewareEntry, inner: Responder, errors: ErrorHandlers): Responder {
  const run = functionOf(entry);

  return (request) => {
    let downstream: Promise<HttpResponse> | undefined;
    /** What `next()` resolved to, once it has. */
    let response: HttpResponse | undefined;
    /** What `next()` rejected with, once it has. */
    let failure: ErrorOptions | undefined;
    let hasReturned = false;

    const onResponse = (settled: HttpResponse) => (response = settled);
    const onInnerError = async (error: unknown) => {
      try {
        if (isAnswer(error)) return onResponse(await errors.answer(error, request));
        throw error;
      } catch (cause) {
        failure = { cause };
        // If the middleware doesn't await next(), the failure must neither vanish nor be an unhandled rejection.
        if (hasReturned) request[EXCHANGE].report(cause);
        downstream!.catch(() => {});
        throw cause;
      }
    };
    const next = () => {
      if (downstream) throw misuse('E_NEXT_TWICE', entry, request, 'called next() twice.');
      return (downstream = start(inner, request).then(onResponse, onInnerError));
    };
    const onReturn = () => {
      hasReturned = true;
      // A timeout middleware returns while the handler still runs.
      if (downstream && !response && !failure) request[EXCHANGE].lifecycle.waitUntil(downstream);
    };
    const onResult = (result: unknown) => {
      onReturn();
      if (result !== undefined) {
        if (downstream && result !== response) noteSubstitute(request[EXCHANGE], response);
        return toResponse(result, request);
      }
      if (response === undefined) throw misuse('E_NO_RESPONSE', entry, request, RETURNED_NOTHING, failure);
      if (wasUsedAsContext(request)) throw misuse('E_NATIVE_MIDDLEWARE', entry, request, needsWrapper('Koa'));
      return toResponse(response, request);
    };
    const onError = (error: unknown) => {
      onReturn();
      const host = error === failure?.cause ? undefined : hostThatExplains(error, run);
      if (host === undefined) throw error;
      const problem = `${needsWrapper(host)} It failed with: ${(error as Error).message}`;
      throw misuse('E_NATIVE_MIDDLEWARE', entry, request, problem, { cause: error });
    };

    let result: unknown;
    try {
      result = run(request, next);
    } catch (error) {
      result = Promise.reject(error);
    }
    return Promise.resolve(result).then(onResult, onError);
  };
}

const RETURNED_NOTHING =
  'returned nothing before next() had resolved. Write `await next()`, or return a response. ' +
  'Wrap native middleware in fromKoa or fromExpress.';

/**
 * Runs a responder. A synchronous outcome arrives a tick late, as any other does, so that a forgotten `await` is the
 * same error on every route.
 */
function start(responder: Responder, request: HttpRequest): Promise<HttpResponse> {
  try {
    const outcome = responder(request);
    return outcome instanceof Promise ? outcome : Promise.resolve(outcome).then();
  } catch (error) {
    return Promise.reject(error).then();
  }
}

function misuse(
  code: `E_${string}`,
  { name }: MiddlewareEntry,
  { route }: HttpRequest,
  problem: string,
  options?: ErrorOptions,
): BothwaysError {
  const message = `The middleware ${name} ${problem}\n  On the route ${route.pattern} (${route.source})`;
  return new BothwaysError(code, message, options);
}

function functionOf(entry: MiddlewareEntry): MiddlewareFunction {
  const { middleware, scope } = entry;
  if (typeof middleware === 'function' && !isClass(middleware)) {
    if (!hasExpressSignature(middleware as MiddlewareFunction)) return middleware as MiddlewareFunction;
    // Don't run it: calling its missing `next` from a callback would end the process.
    return (request) => Promise.reject(misuse('E_NATIVE_MIDDLEWARE', entry, request, needsWrapper('Express')));
  }
  const { injector } = scope.innermostSettings('container');
  const instance = (isClass(middleware) ? injector.shared(middleware) : middleware) as HttpMiddleware;
  return (request, next) => instance.handle(request, next);
}
