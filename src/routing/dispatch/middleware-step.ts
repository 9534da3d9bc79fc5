import { isClass } from '../../common/class.js';
import { BothwaysError } from '../../common/errors.js';
import type { HttpMiddleware, MiddlewareFunction } from '../../http/middleware.js';
import { CAN_SKIP } from '../../http/middleware.js';
import type { HttpRequest } from '../../http/request.js';
import { EXCHANGE } from '../../http/request.js';
import type { HttpResponse } from '../../http/response.js';
import type { Responder, Step } from '../../http/step.js';
import { toResponse } from '../../http/to-response.js';
import type { ErrorHandlers } from './error-handlers.js';
import type { MiddlewareEntry } from './resolve-middleware.js';

/** The step that runs one middleware. */
export function middlewareStep(entry: MiddlewareEntry, errors: ErrorHandlers): Step {
  const middleware = entry.middleware as { [CAN_SKIP]?: (request: HttpRequest) => boolean };
  return {
    wrap: (next) => middlewareResponder(entry, errors.catching(next)),
    canSkip: middleware[CAN_SKIP]?.bind(middleware),
  };
}

function middlewareResponder(
  entry: MiddlewareEntry,
  inner: (request: HttpRequest) => Promise<HttpResponse>,
): Responder {
  const run = functionOf(entry);
  const misuse = (code: `E_${string}`, problem: string, request: HttpRequest) =>
    new BothwaysError(
      code,
      `The middleware ${entry.name} ${problem}\n  On the route ${request.route.pattern} (${request.route.source})`,
    );

  return async (request) => {
    let downstream: Promise<HttpResponse> | undefined;
    let hasReturned = false;
    const next = () => {
      if (downstream) throw misuse('E_NEXT_TWICE', 'called next() twice.', request);
      downstream = inner(request);
      // If the middleware doesn't await next(), a later failure must not become an unhandled rejection.
      downstream.catch((error: unknown) => hasReturned && request[EXCHANGE].report(error));
      return downstream;
    };
    try {
      const result = await run(request, next);
      if (result !== undefined) return toResponse(result, request);
    } finally {
      hasReturned = true;
    }
    const remedy =
      'Write `return await next()`, or return a response. Wrap native middleware in fromKoa or fromExpress.';
    throw misuse('E_NO_RESPONSE', `returned nothing. ${remedy}`, request);
  };
}

function functionOf({ middleware, scope }: MiddlewareEntry): MiddlewareFunction {
  if (typeof middleware === 'function' && !isClass(middleware)) return middleware as MiddlewareFunction;
  const { injector } = scope.innermostSettings('container');
  const instance = (isClass(middleware) ? injector.shared(middleware) : middleware) as HttpMiddleware;
  return (request, next) => instance.handle(request, next);
}
