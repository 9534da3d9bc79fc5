import { brand } from '../common/brand.js';
import { aBoolean, aNumber, shape } from '../common/options.js';
import type { Token } from '../common/token.js';
import type { AnyRequest, HttpRequest } from './request.js';
import type { HttpResponse } from './response.js';

/**
 * Runs the rest of the route. An HttpError from there arrives as a response; any other error rejects. Passing the
 * request, as is usual in PHP, changes nothing.
 */
export type Next = (request?: HttpRequest) => Promise<HttpResponse>;

/** How a middleware takes its place. Set them on the function or class, or pass them to `use`. */
export interface MiddlewareOptions {
  /** Lower runs first. By default `Priority.NORMAL`. */
  priority?: number | undefined;
  /** Whether CORS preflights pass through it. They skip all other middleware. */
  preflight?: boolean | undefined;
}

export const middlewareOptions = shape<MiddlewareOptions>({ priority: aNumber, preflight: aBoolean });

/** A middleware as a function. Return `next()`, or a response of your own to stop the request. */
export type MiddlewareFunction = {
  // As a method, so that a guard may declare the parameters that its routes have.
  run(this: void, request: HttpRequest, next: Next): unknown;
}['run'];

/** A function, a subclass of HttpMiddleware, or an instance of one. */
export type Middleware = MiddlewareFunction | HttpMiddleware | (new (...services: never[]) => HttpMiddleware);

/** The usual priorities of middleware. Lower runs first. */
export const Priority = { FRAMEWORK: -1, HIGHEST: 0, HIGH: 10, NORMAL: 100, LOW: 1000, LOWEST: 10_000 } as const;

/**
 * A middleware as a class. One instance serves all requests; `static inject` fills its constructor.
 *
 * @example
 * class RequireLogin extends HttpMiddleware {
 *   async handle(request: HttpRequest, next: Next) {
 *     return (await request.session()).has('user') ? next() : redirect('/login');
 *   }
 * }
 */
export abstract class HttpMiddleware {
  declare static priority?: number;
  declare static preflight?: boolean;
  declare static inject?: readonly Token[];

  abstract handle(request: HttpRequest, next: Next): unknown;
}

export const isMiddlewareObject = brand<HttpMiddleware>(HttpMiddleware, 'HttpMiddleware');

/** Sees each response just before it is sent. Change it, or return another. */
export type ProcessorFunction = (response: HttpResponse, request: AnyRequest) => unknown;

/** A function, a subclass of ResponseProcessor, or an instance of one. */
export type Processor = ProcessorFunction | ResponseProcessor | (new (...services: never[]) => ResponseProcessor);

/** A response processor as a class, which `discover` finds. One instance serves all requests. */
export abstract class ResponseProcessor {
  declare static priority?: number;
  declare static inject?: readonly Token[];

  abstract process(response: HttpResponse, request: AnyRequest): unknown;
}

export const isProcessorObject = brand<ResponseProcessor>(ResponseProcessor, 'ResponseProcessor');

/** On a middleware made from another function, as `fromKoa` makes them: that function. `without` knows it by both. */
export const WRAPS = Symbol.for('bothways.wraps');

/** On a middleware that checks credentials: what it demands, for OpenAPI. */
export const SECURITY = Symbol.for('bothways.security');

/** On a middleware: a method that says when it would only call `next()`. It becomes its step's `canSkip`. */
export const CAN_SKIP = Symbol.for('bothways.passes');
