import type { Awaitable } from '../common/awaitable.js';
import type { HttpRequest } from './request.js';
import type { Extras, HttpResponse } from './response.js';

/** Produces the response for a request: a handler, or a handler with some steps around it. */
export type Responder = (request: HttpRequest) => Awaitable<HttpResponse>;

/** A wrapper that a feature adds around a route's handler. `routing/dispatch/steps.ts` lists the steps in order. */
export interface Step {
  /** Called once for each route. The returned responder does the step's work, then calls `next` or responds itself. */
  wrap(next: Responder): Responder;
  /** Whether the step would only call `next` for this request. Skipping it keeps the request synchronous. */
  canSkip?: ((request: HttpRequest) => boolean) | undefined;
}

/** Acts on the extras of the final response, after the processors. It does not run for a response without extras. */
export type ExtrasStep = (extras: Extras, request: HttpRequest) => Promise<void>;

/** Wraps a responder in steps, the first outermost. */
export function composeSteps(steps: readonly Step[], innermost: Responder): Responder {
  return steps.reduceRight<Responder>((next, step) => {
    const run = step.wrap(next);
    const { canSkip } = step;
    return canSkip ? (request) => (canSkip(request) ? next(request) : run(request)) : run;
  }, innermost);
}
