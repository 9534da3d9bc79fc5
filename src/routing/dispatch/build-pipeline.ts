import type { Awaitable } from '../../common/awaitable.js';
import { isThenable } from '../../common/awaitable.js';
import type { ProcessorFunction } from '../../http/middleware.js';
import type { AnyRequest, HttpRequest } from '../../http/request.js';
import { EXTRAS, type HttpResponse } from '../../http/response.js';
import type { Responder } from '../../http/step.js';
import { composeSteps } from '../../http/step.js';
import { handlerResponse } from '../../http/to-response.js';
import { asHandlerFrame } from '../await-handler.js';
import type { Links } from '../links/links.js';
import { MountedRouteContext } from '../route-context.js';
import type { MountedScope } from '../table/mounted-scope.js';
import type { RouteRecord } from '../table/route-record.js';
import { ErrorHandlers, isAnswer } from './error-handlers.js';
import { middlewareStep } from './middleware-step.js';
import { Pipeline } from './pipeline.js';
import { processorsOf } from './processors.js';
import { EXTRAS_STEPS, middlewareOfRoute, stepsOf } from './steps.js';
import { explainingExpressHandler } from './unwrapped-native.js';

/** Builds a route's pipeline: the handler wrapped in all of the route's steps. */
export function routePipeline(route: RouteRecord, links: Links): Pipeline {
  const handler = explainingExpressHandler(route.declaration.handler!);
  const context = new MountedRouteContext(links, route.scope, route);
  const errors = new ErrorHandlers(route.scope.lineage.toReversed());
  const respond = composeSteps(stepsOf(route, context, errors), (request) => callHandler(handler, request));
  return pipelineOf(context, respond, errors, processorsOf(route.scope.lineage));
}

/**
 * Builds the pipeline of `router.with()`: the route's steps around `runHost`. The router's error handlers and
 * processors see only its refusals. The host's responses and failures remain the host's.
 */
export function hostRoutePipeline(route: RouteRecord, links: Links, runHost: Responder): Pipeline {
  const scopes = [links.table.root];
  const context = new MountedRouteContext(links, route.scope, route);
  const errors = new RefusalHandlers(scopes);
  const processors = processorsOf(scopes).map(
    (process): ProcessorFunction =>
      (response, request) =>
        response[EXTRAS]?.isStartedByHost ? undefined : process(response, request),
  );
  return pipelineOf(context, composeSteps(stepsOf(route, context, errors), runHost), errors, processors);
}

class RefusalHandlers extends ErrorHandlers {
  override answer(error: Error, request: AnyRequest): Awaitable<HttpResponse> {
    if (isAnswer(error)) return super.answer(error, request);
    throw error;
  }
}

/**
 * Builds the pipeline for a CORS preflight: `answer` wrapped in the route's `preflight` middleware. Returns `undefined`
 * if the route has no such middleware.
 */
export function preflightPipeline(route: RouteRecord, links: Links, answer: Responder): Pipeline | undefined {
  const middleware = middlewareOfRoute(route, links).filter(({ preflight }) => preflight);
  if (middleware.length === 0) return undefined;
  const errors = new ErrorHandlers(route.scope.lineage.toReversed());
  const steps = middleware.map((entry) => middlewareStep(entry, errors));
  return pipelineOf(
    new MountedRouteContext(links, route.scope, route),
    composeSteps(steps, answer),
    errors,
    processorsOf(route.scope.lineage),
  );
}

/** Builds the pipeline for an unmatched request: `answer`, with the error handlers and processors of `scopes`. */
export function unmatchedPipeline(
  scopes: readonly MountedScope[],
  path: string,
  links: Links,
  answer: Responder,
): Pipeline {
  const { root } = links.table;
  const errors = new ErrorHandlers(scopes, { hasRoute: false });
  const context = new MountedRouteContext(links, errors.scopeFor(path) ?? scopes.at(-1) ?? root);
  return pipelineOf(context, answer, errors, processorsOf([...new Set([root, ...scopes])]));
}

function pipelineOf(
  context: MountedRouteContext,
  respond: Responder,
  errors: ErrorHandlers,
  processors: readonly ProcessorFunction[],
): Pipeline {
  const workloads = context.scope.routers.map(({ workload }) => workload);
  return new Pipeline({
    context,
    respond,
    errors,
    processors,
    extrasSteps: EXTRAS_STEPS,
    workloads,
  });
}

function callHandler(handler: (request: HttpRequest) => unknown, request: HttpRequest): Awaitable<HttpResponse> {
  const result = handler(request);
  return isThenable(result) ? awaitResponse(result, request) : handlerResponse(result, request);
}

const awaitResponse = asHandlerFrame(async (result: PromiseLike<unknown>, request: HttpRequest) =>
  handlerResponse(await result, request),
);
