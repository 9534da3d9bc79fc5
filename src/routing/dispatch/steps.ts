import { ownPathStep } from '../../cache/versioned-path.js';
import { validationStep } from '../../forms/validation.js';
import { SAFE_METHODS } from '../../http/methods.js';
import type { Middleware } from '../../http/middleware.js';
import { composeSteps, type ExtrasStep, type Step } from '../../http/step.js';
import { flashStep } from '../../session/flash-step.js';
import type { Links } from '../links/links.js';
import { signatureCheck } from '../links/signatures.js';
import type { MountedRouteContext } from '../route-context.js';
import { isSigned } from '../table/route-guards.js';
import type { RouteRecord } from '../table/route-record.js';
import type { ErrorHandlers } from './error-handlers.js';
import { hooksStep } from './hooks.js';
import { middlewareStep } from './middleware-step.js';
import type { MiddlewareEntry } from './resolve-middleware.js';
import { resolveMiddleware } from './resolve-middleware.js';
import { trailingSlashStep } from './trailing-slash.js';

// Lists the steps of the request pipeline, in order. No other file in this folder imports a feature. To add a feature
// to the pipeline, implement a Step and list it here.

/** The steps around a route's handler, the outermost first. A feature that the route does not use adds no step. */
export function stepsOf(route: RouteRecord, context: MountedRouteContext, errors: ErrorHandlers): Step[] {
  const { validate: schema } = route.options;
  return [
    trailingSlashStep(route),
    route.hasVersionedPages ? ownPathStep : undefined,
    ...middlewareSteps(route, context.links, errors),
    route.declaration.step,
    hooksStep(route, errors),
    context.cache?.step,
    context.bindings.step(),
    schema && validationStep({ schema, ...context.inputRules }),
    context.responseCheck?.step,
  ].filter((step) => step !== undefined);
}

function middlewareSteps(route: RouteRecord, links: Links, errors: ErrorHandlers): Step[] {
  const stepsFor = (method?: string) =>
    middlewareOfRoute(route, links, method).map((entry) => middlewareStep(entry, errors));
  if (route.declaration.guards === undefined) return stepsFor();
  // The methods of this `map` route have different guards, so each gets its own chain.
  const wrap: Step['wrap'] = (next) => {
    const chains = new Map([...route.methods, 'HEAD'].map((method) => [method, composeSteps(stepsFor(method), next)]));
    return (request) => chains.get(request.method)!(request);
  };
  return [{ wrap }];
}

/**
 * Returns a route's middleware in execution order, for one HTTP method or for all of them. The signature and CSRF
 * checks are middleware so that they have a priority, and `without` can refer to the CSRF check.
 */
export function middlewareOfRoute(route: RouteRecord, links: Links, method?: string): MiddlewareEntry[] {
  const { csrf } = route.scope.innermostSettings('csrf');
  const middleware: Middleware[] = [];
  if (isSigned(route, method)) middleware.push(signatureCheck(links));
  // A route of the host's gets the CSRF check only by listing it: giving it a name must not change who gets in.
  const isOurs = route.declaration.handler !== undefined;
  if (isOurs && route.methods.some((one) => !SAFE_METHODS.has(one))) middleware.push(csrf);
  return resolveMiddleware(route, { middleware, instances: [csrf] }, method);
}

/** The steps that act on the extras of the final response, after the error handlers and the processors. */
export const EXTRAS_STEPS: readonly ExtrasStep[] = [flashStep];
