import { brand } from '../common/brand.js';
import { aBoolean, aNumber, shape } from '../common/options.js';
import type { Token } from '../common/token.js';
import type { AnyRequest, HttpRequest } from './request.js';
import type { HttpResponse } from './response.js';

/**
 * Runs the remaining middleware and the handler, and resolves to their response. An HttpError that they throw resolves
 * to an error response; any other error rejects. The `request` argument, customary in PHP, is ignored.
 */
export type Next = (request?: HttpRequest) => Promise<HttpResponse>;

/** Controls when a middleware runs. Set these as properties of the function or class, or pass them to `use`. */
export interface MiddlewareOptions {
  /** The position in the middleware order. Lower numbers run first. Defaults to `Priority.NORMAL` (100). */
  priority?: number | undefined;
  /**
   * Whether the middleware also runs for CORS preflight requests, which skip all other middleware. Defaults to `false`,
   * except that `fromKoa` and `fromExpress` enable it for the packages `cors` and `@koa/cors`.
   */
  preflight?: boolean | undefined;
}

export const middlewareOptions = shape<MiddlewareOptions>({ priority: aNumber, preflight: aBoolean });

/**
 * A middleware function. Return or await `next()` to continue, or return your own response to stop the request. If it
 * returns nothing after `next()` has resolved, that response is passed on.
 *
 * @example
 * const noFraming: MiddlewareFunction = async (request, next) => (await next()).header('X-Frame-Options', 'DENY');
 */
export type MiddlewareFunction = {
  // Method syntax makes the parameters bivariant, so a middleware can declare the `params` type of its routes.
  run(this: void, request: HttpRequest, next: Next): unknown;
}['run'];

/** Anything accepted as middleware: a function, a subclass of HttpMiddleware, or an instance of such a subclass. */
export type Middleware = MiddlewareFunction | HttpMiddleware | (new (...services: never[]) => HttpMiddleware);

/**
 * Named values for a middleware's `priority`. Lower numbers run first, and the default is `NORMAL`.
 *
 * @example
 * router.use(requireKey, { priority: Priority.HIGH });
 */
export const Priority = {
  /** For built-in middleware, such as the CSRF check, which runs before the app's own. */
  FRAMEWORK: -1,
  /** Runs first among the app's own middleware. */
  HIGHEST: 0,
  /** Runs before middleware that has no priority. */
  HIGH: 10,
  /** The default. */
  NORMAL: 100,
  /** Runs after middleware that has no priority. */
  LOW: 1000,
  /** Runs last, nearest to the handler. */
  LOWEST: 10_000,
} as const;

/**
 * The base class for class-based middleware. One instance serves all requests, so keep no request state in it.
 *
 * @example
 * class RequireLogin extends HttpMiddleware {
 *   async handle(request: HttpRequest, next: Next) {
 *     return (await request.session()).has('user') ? next() : redirect('/login');
 *   }
 * }
 */
export abstract class HttpMiddleware {
  /** The position in the middleware order. Lower numbers run first. Defaults to `Priority.NORMAL` (100). */
  declare static priority?: number;
  /** Whether the middleware also runs for CORS preflight requests. Defaults to `false`. */
  declare static preflight?: boolean;
  /** The services to pass to the constructor, in order. */
  declare static inject?: readonly Token[];

  /** Handles a request. Return the result of `next()` to continue, or your own response to stop the request. */
  abstract handle(request: HttpRequest, next: Next): unknown;
}

export const isMiddlewareObject = brand<HttpMiddleware>(HttpMiddleware, 'HttpMiddleware');

/**
 * A function that runs on each response just before it is sent, including error responses. Modify the response in
 * place, or return a replacement.
 */
export type ProcessorFunction = (response: HttpResponse, request: AnyRequest) => unknown;

/** Anything accepted by `router.process`: a function, a subclass of ResponseProcessor, or an instance of one. */
export type Processor = ProcessorFunction | ResponseProcessor | (new (...services: never[]) => ResponseProcessor);

/**
 * The base class for class-based response processors, which `discover` finds. One instance serves all requests.
 *
 * @example
 * class NoSniff extends ResponseProcessor {
 *   process(response: HttpResponse) {
 *     response.header('X-Content-Type-Options', 'nosniff');
 *   }
 * }
 */
export abstract class ResponseProcessor {
  /** The position among the processors. Lower numbers run first. Defaults to `Priority.NORMAL` (100). */
  declare static priority?: number;
  /** The services to pass to the constructor, in order. */
  declare static inject?: readonly Token[];

  /** Runs on each response just before it is sent. Modify the response in place, or return a replacement. */
  abstract process(response: HttpResponse, request: AnyRequest): unknown;
}

export const isProcessorObject = brand<ResponseProcessor>(ResponseProcessor, 'ResponseProcessor');

/** Holds the original function on a wrapper such as `fromKoa` returns, so that `without` can match either one. */
export const WRAPS = Symbol.for('bothways.wraps');

/** Holds the functions of an Express error handler that `fromExpress` has wrapped. */
export const HANDLES_ERRORS = Symbol.for('bothways.handlesErrors');

/** Holds the security requirements of an authentication middleware, for the OpenAPI document. */
export const SECURITY = Symbol.for('bothways.security');

/** An optional middleware method that says whether it would only call `next()`. It becomes the step's `canSkip`. */
export const CAN_SKIP = Symbol.for('bothways.passes');
