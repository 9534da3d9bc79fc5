import { isClass } from '../../common/class.js';
import { validating } from '../../forms/validation.js';
import {
  Priority,
  type Processor,
  type ProcessorFunction,
  type Responder,
  type ResponseProcessor,
} from '../../http/middleware.js';
import { redirect } from '../../http/redirects.js';
import { CONTEXT, EXCHANGE } from '../../http/request.js';
import { endsWithSlash, paramsOf } from '../../pattern/pattern.js';
import type { Links } from '../links/links.js';
import { RouteContext } from '../route-context.js';
import type { MountedScope } from '../table/mounted-scope.js';
import type { RouteRecord } from '../table/route-record.js';
import { ErrorHandlers } from './error-handlers.js';
import { hooked } from './hooks.js';
import { middlewareOfRoute, stack } from './middleware.js';
import { handle, Pipeline } from './pipeline.js';

/** Builds the steps of a route from the inside out. A feature that the route does not use adds none. */
export function pipelineOf(route: RouteRecord, links: Links): Pipeline {
  const { scope, options } = route;
  const services = new RouteContext(links, scope, route);
  const errors = new ErrorHandlers(scope.lineage.toReversed());

  const layers = middlewareOfRoute(route, links);
  const handler = route.declaration.handler!;
  const innermost: Responder = (request) => handle(handler, request);

  let chain = innermost;
  if (options.validate) {
    const { validate: schema, sensitive = [], signed = false } = options;
    chain = validating({ schema, sensitive, signed, ...scope.innermost('validation').options.validation }, chain);
  }
  chain = services.bindings.around(chain);
  chain = services.cache?.inside(chain) ?? chain;
  chain = hooked(route, chain, errors);
  const csrf = layers.length > 0 ? scope.innermost('csrf').csrf : undefined;
  const isBare = chain === innermost && layers.every(({ middleware }) => middleware === csrf);
  const guarded = stack(layers, chain, errors);
  chain = services.cache?.outside(guarded) ?? guarded;
  if (scope.server.options.trailingSlash === 'redirect') chain = correctingSlash(route, chain);

  const shortCut = isBare && chain === guarded ? { handler, csrf } : undefined;
  return new Pipeline({ services, chain, errors, processors: processorsOf(scope.lineage), shortCut });
}

/** The pipeline of a CORS preflight for a route: `answer`, inside the middleware that handles preflights, if any does. */
export function preflightOf(route: RouteRecord, links: Links, answer: Responder): Pipeline | undefined {
  const { scope } = route;
  const layers = middlewareOfRoute(route, links).filter(({ preflight }) => preflight);
  if (layers.length === 0) return undefined;
  const errors = new ErrorHandlers(scope.lineage.toReversed());
  const chain = stack(layers, answer, errors);
  return new Pipeline({
    services: new RouteContext(links, scope, route),
    chain,
    errors,
    processors: processorsOf(scope.lineage),
  });
}

function correctingSlash({ entry: { pattern } }: RouteRecord, inner: Responder): Responder {
  if (pattern.regexp || paramsOf(pattern.parts).at(-1)?.mayBeEmpty) return inner;
  const slash = endsWithSlash(pattern.parts) ? '/' : '';
  return (request) => {
    const { path, querystring } = request[EXCHANGE];
    const bare = path.replace(/\/$/, '');
    // A browser would read "//host" and "/\host" as another site.
    if (bare === '' || path === bare + slash || /^\/[/\\]|\/$/.test(bare)) return inner(request);
    const location = request[CONTEXT].basePath(request) + bare + slash + (querystring && `?${querystring}`);
    return redirect(location, request.method === 'GET' || request.method === 'HEAD' ? 301 : 308);
  };
}

/** By priority; of equals, those of a mounted router come before those of the router around it. */
export function processorsOf(scopes: readonly MountedScope[]): ProcessorFunction[] {
  const priorityOf = (processor: Processor) =>
    ((typeof processor === 'function' ? processor : processor.constructor) as { priority?: number }).priority ??
    Priority.NORMAL;
  return scopes
    .toReversed()
    .flatMap((scope) => scope.definition.processors.map((processor) => ({ processor, scope })))
    .sort((a, b) => priorityOf(a.processor) - priorityOf(b.processor))
    .map(({ processor, scope }) => {
      if (typeof processor === 'function' && !isClass(processor)) return processor as ProcessorFunction;
      const { injector } = scope.innermost('container');
      const instance = (isClass(processor) ? injector.shared(processor) : processor) as ResponseProcessor;
      return (response, request) => instance.process(response, request);
    });
}
