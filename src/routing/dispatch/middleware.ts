import { isClass } from '../../common/class.js';
import { BothwaysError } from '../../common/errors.js';
import { SAFE_METHODS, VerifyCsrf } from '../../forms/csrf.js';
import { HttpError } from '../../http/http-error.js';
import {
  type HttpMiddleware,
  type Middleware,
  type MiddlewareFunction,
  type MiddlewareOptions,
  Priority,
  type Responder,
  WRAPS,
} from '../../http/middleware.js';
import { EXCHANGE, type HttpRequest } from '../../http/request.js';
import type { HttpResponse } from '../../http/response.js';
import { toResponse } from '../../http/to-response.js';
import type { Links } from '../links/links.js';
import { verifyRequest } from '../links/signatures.js';
import type { MountedScope } from '../table/mounted-scope.js';
import type { RouteRecord } from '../table/route-record.js';
import type { ErrorHandlers } from './error-handlers.js';
import { rescuing } from './pipeline.js';

/** One middleware of a route. */
export interface MiddlewareEntry {
  readonly middleware: Middleware;
  readonly name: string;
  readonly priority: number;
  readonly preflight: boolean;
  /** Where it was added. A class gets its services from that router's container. */
  readonly scope: MountedScope;
}

/** The middleware of a route, in running order. */
export function middlewareOfRoute(route: RouteRecord, links: Links): MiddlewareEntry[] {
  const { scope, declaration } = route;
  if (declaration.handler === undefined) return [];
  const builtIn: Middleware[] = [];
  if (route.options.signed) builtIn.push(signatureCheck(links));
  if (route.methods.some((method) => !SAFE_METHODS.has(method))) {
    builtIn.push(scope.innermost('csrf').csrf);
  }

  let layers = builtIn.map((middleware) => layerOf(middleware, scope, { priority: Priority.FRAMEWORK }));
  const levels = [
    ...scope.lineage.map((at) => ({ at, options: at.definition.options, used: at.definition.middleware })),
    { at: scope, options: declaration.options, used: [] },
  ];
  for (const { at, options, used } of levels) {
    for (const { middleware, ...traits } of [
      ...(options.middleware ?? []).map((one) => ({ middleware: one })),
      ...used,
    ]) {
      const isKnown = layers.some(
        (layer) => layer.middleware === middleware || (middleware === VerifyCsrf && is(layer, middleware)),
      );
      if (!isKnown) layers.push(layerOf(middleware, at, traits));
    }
    layers = layers.filter((layer) => !options.without?.some((unwanted) => is(layer, unwanted)));
  }
  return layers.sort((a, b) => a.priority - b.priority);
}

function layerOf(middleware: Middleware, scope: MountedScope, given: MiddlewareOptions): MiddlewareEntry {
  const own = middleware as MiddlewareOptions;
  const ofClass = (typeof middleware === 'function' ? middleware : middleware.constructor) as MiddlewareOptions & {
    name: string;
  };
  return {
    middleware,
    scope,
    name: ofClass.name || '(anonymous)',
    priority: given.priority ?? own.priority ?? ofClass.priority ?? Priority.NORMAL,
    preflight: given.preflight ?? own.preflight ?? ofClass.preflight ?? false,
  };
}

/** A class also stands for its instances, and a wrapped function for all its wrappers. */
function is({ middleware }: MiddlewareEntry, other: Middleware): boolean {
  const unwrap = (one: Middleware) => (one as { [WRAPS]?: unknown })[WRAPS] ?? one;
  if (unwrap(middleware) === unwrap(other)) return true;
  if (typeof middleware === 'function' || !isClass(other)) return false;
  // By name, because each copy of the library has its own VerifyCsrf.
  return middleware.constructor === VerifyCsrf ? other.name === VerifyCsrf.name : middleware instanceof other;
}

const REFUSALS = {
  missing: ['E_SIGNATURE_INVALID', 'This link is invalid: it has no signature.'],
  altered: ['E_SIGNATURE_INVALID', 'This link is invalid: it has been altered.'],
  expired: ['E_SIGNATURE_EXPIRED', 'This link has expired.'],
} as const;

function signatureCheck(links: Links): MiddlewareFunction {
  return function VerifySignature(request, next) {
    const status = verifyRequest(links, request);
    if (status === 'valid') return next();
    const [code, message] = REFUSALS[status];
    throw new HttpError(403, message, { code });
  };
}

/** Wraps a step in middleware, the first outermost. */
export function stack(layers: readonly MiddlewareEntry[], innermost: Responder, errors: ErrorHandlers): Responder {
  return layers.reduceRight((inner, layer) => link(layer, rescuing(inner, errors)), innermost);
}

function link(layer: MiddlewareEntry, inner: (request: HttpRequest) => Promise<HttpResponse>): Responder {
  const run = functionOf(layer);
  const misuse = (code: `E_${string}`, problem: string, request: HttpRequest) =>
    new BothwaysError(
      code,
      `The middleware ${layer.name} ${problem}\n  On the route ${request.route.pattern} (${request.route.source})`,
    );

  return async (request) => {
    let rest: Promise<HttpResponse> | undefined;
    let hasReturned = false;
    const next = () => {
      if (rest) throw misuse('E_NEXT_TWICE', 'called next() twice.', request);
      rest = inner(request);
      // If the middleware does not wait for the rest, a failure there must not end the process.
      rest.catch((error: unknown) => hasReturned && request[EXCHANGE].report(error));
      return rest;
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
  const { injector } = scope.innermost('container');
  const instance = (isClass(middleware) ? injector.shared(middleware) : middleware) as HttpMiddleware;
  return (request, next) => instance.handle(request, next);
}
