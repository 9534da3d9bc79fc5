import { isClass } from '../common/class.js';
import { validating } from '../forms/validation.js';
import {
  Priority,
  type Processor,
  type ProcessorFunction,
  type ResponseProcessor,
  type Step,
} from '../http/middleware.js';
import { redirect } from '../http/redirects.js';
import { EXCHANGE, SERVICES } from '../http/request.js';
import { endsWithSlash, paramsOf } from '../pattern/pattern.js';
import { ErrorHandlers } from './error-handlers.js';
import { hooked } from './hooks.js';
import type { Links } from './links.js';
import { layersOf, stack } from './middleware-stack.js';
import { handle, Pipeline } from './pipeline.js';
import type { Place } from './place.js';
import type { RouteRecord } from './route-record.js';
import { Services } from './services.js';

/** Builds the steps of a route from the inside out. A feature that the route does not use adds none. */
export function pipelineOf(route: RouteRecord, links: Links): Pipeline {
  const { place, options } = route;
  const services = new Services(links, place, route);
  const errors = new ErrorHandlers(place.lineage.toReversed());

  const layers = layersOf(route, links);
  const handler = route.declaration.handler!;
  const innermost: Step = (request) => handle(handler, request);

  let chain = innermost;
  if (options.validate) {
    const { validate: schema, sensitive = [], signed = false } = options;
    chain = validating({ schema, sensitive, signed, ...place.innermost('validation').options.validation }, chain);
  }
  chain = services.bindings.around(chain);
  chain = services.cache?.inside(chain) ?? chain;
  chain = hooked(route, chain, errors);
  const csrf = layers.length > 0 ? place.innermost('csrf').csrf : undefined;
  const isBare = chain === innermost && layers.every(({ middleware }) => middleware === csrf);
  const guarded = stack(layers, chain, errors);
  chain = services.cache?.outside(guarded) ?? guarded;
  if (place.server.options.trailingSlash === 'redirect') chain = correctingSlash(route, chain);

  const shortCut = isBare && chain === guarded ? { handler, csrf } : undefined;
  return new Pipeline({ services, chain, errors, processors: processorsOf(place.lineage), shortCut });
}

/** The pipeline of a CORS preflight for a route: `answer`, inside the middleware that handles preflights, if any does. */
export function preflightOf(route: RouteRecord, links: Links, answer: Step): Pipeline | undefined {
  const { place } = route;
  const layers = layersOf(route, links).filter(({ preflight }) => preflight);
  if (layers.length === 0) return undefined;
  const errors = new ErrorHandlers(place.lineage.toReversed());
  const chain = stack(layers, answer, errors);
  return new Pipeline({
    services: new Services(links, place, route),
    chain,
    errors,
    processors: processorsOf(place.lineage),
  });
}

function correctingSlash({ entry: { pattern } }: RouteRecord, inner: Step): Step {
  if (pattern.regexp || paramsOf(pattern.parts).at(-1)?.mayBeEmpty) return inner;
  const slash = endsWithSlash(pattern.parts) ? '/' : '';
  return (request) => {
    const { path, querystring } = request[EXCHANGE];
    const bare = path.replace(/\/$/, '');
    // A browser would read "//host" and "/\host" as another site.
    if (bare === '' || path === bare + slash || /^\/[/\\]|\/$/.test(bare)) return inner(request);
    const location = request[SERVICES].basePath(request) + bare + slash + (querystring && `?${querystring}`);
    return redirect(location, request.method === 'GET' || request.method === 'HEAD' ? 301 : 308);
  };
}

/** By priority; of equals, those of a mounted router come before those of the router around it. */
export function processorsOf(places: readonly Place[]): ProcessorFunction[] {
  const priorityOf = (processor: Processor) =>
    ((typeof processor === 'function' ? processor : processor.constructor) as { priority?: number }).priority ??
    Priority.NORMAL;
  return places
    .toReversed()
    .flatMap((place) => place.scope.processors.map((processor) => ({ processor, place })))
    .sort((a, b) => priorityOf(a.processor) - priorityOf(b.processor))
    .map(({ processor, place }) => {
      if (typeof processor === 'function' && !isClass(processor)) return processor as ProcessorFunction;
      const { injector } = place.innermost('container');
      const instance = (isClass(processor) ? injector.shared(processor) : processor) as ResponseProcessor;
      return (response, request) => instance.process(response, request);
    });
}
