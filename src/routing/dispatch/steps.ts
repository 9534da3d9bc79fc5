import { VerifyCsrf } from '../../forms/csrf.js';
import { validationStep } from '../../forms/validation.js';
import { SAFE_METHODS } from '../../http/methods.js';
import type { Middleware } from '../../http/middleware.js';
import type { ExtrasStep, Step } from '../../http/step.js';
import { flashStep } from '../../session/flash-step.js';
import type { Links } from '../links/links.js';
import { signatureCheck } from '../links/signatures.js';
import type { MountedRouteContext } from '../route-context.js';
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
  const { validate: schema, sensitive = [], signed = false } = route.options;
  const { validation } = route.scope.innermostSettings('validation').options;
  return [
    trailingSlashStep(route),
    context.cache?.storeStep,
    ...middlewareOfRoute(route, context.links).map((entry) => middlewareStep(entry, errors)),
    route.declaration.step,
    hooksStep(route, errors),
    context.cache?.lookupStep,
    context.bindings.step(),
    schema && validationStep({ schema, sensitive, signed, ...validation }),
  ].filter((step) => step !== undefined);
}

/**
 * Returns a route's middleware in execution order. The signature and CSRF checks are middleware so that `without` can
 * refer to them.
 */
export function middlewareOfRoute(route: RouteRecord, links: Links): MiddlewareEntry[] {
  const middleware: Middleware[] = [];
  if (route.options.signed) middleware.push(signatureCheck(links));
  if (route.methods.some((method) => !SAFE_METHODS.has(method)))
    middleware.push(route.scope.innermostSettings('csrf').csrf);
  return resolveMiddleware(route, { middleware, classes: [VerifyCsrf] });
}

/** The steps that act on the extras of the final response, after the error handlers and the processors. */
export const EXTRAS_STEPS: readonly ExtrasStep[] = [flashStep];
