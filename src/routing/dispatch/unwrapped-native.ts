import { BothwaysError } from '../../common/errors.js';
import type { MiddlewareFunction } from '../../http/middleware.js';
import type { HttpRequest } from '../../http/request.js';

// Recognises Koa and Express middleware that was listed without `fromKoa` or `fromExpress`, so that the error can give
// the remedy. The signs are guesses, so they only ever explain middleware that cannot do its job.

const MISSING_MEMBER = /is not a function|^Cannot (?:read|set|destructure) propert/;

/** Whether a function takes `(req, res, next)` or `(error, req, res, next)`. Ours takes `next` second. */
export function hasExpressSignature(middleware: MiddlewareFunction): boolean {
  return middleware.length > 2 && parameterNames(middleware).indexOf('next') > 1;
}

/** Returns the host that a middleware was written for, if the error came from using our request as that host's. */
export function hostThatExplains(error: unknown, middleware: MiddlewareFunction): 'Koa' | 'Express' | undefined {
  if (!(error instanceof TypeError) || !MISSING_MEMBER.test(error.message)) return undefined;
  const [first, second] = parameterNames(middleware);
  if (middleware.length > 2 || second === 'res') return 'Express';
  return first === 'ctx' ? 'Koa' : undefined;
}

/** Whether middleware assigned `status` or `body` to our request, as it would to Koa's context, where it has effect. */
export function wasUsedAsContext(request: HttpRequest): boolean {
  return Object.hasOwn(request, 'status') || Object.hasOwn(request, 'body');
}

type Handler = (request: HttpRequest) => unknown;

/**
 * Makes a handler that takes `(req, res)` name its wrapper when it fails for want of one. Any other is left as it is.
 */
export function explainingExpressHandler(handler: Handler): Handler {
  if (handler.length < 2 || parameterNames(handler)[1] !== 'res') return handler;
  return async (request) => {
    try {
      return await handler(request);
    } catch (cause) {
      if (hostThatExplains(cause, handler) === undefined) throw cause;
      const { pattern, source } = request.route;
      const message = `The handler of ${pattern} (${source}) ${needsWrapper('Express')}`;
      throw new BothwaysError('E_NATIVE_MIDDLEWARE', message, { cause });
    }
  };
}

export function needsWrapper(host: 'Koa' | 'Express'): string {
  return `is written for ${host}. Wrap it in from${host}(), which bothways/${host.toLowerCase()} exports.`;
}

function parameterNames(middleware: MiddlewareFunction): string[] {
  const list = /^[^(=]*\(([^)]*)\)/.exec(Function.prototype.toString.call(middleware))?.[1] ?? '';
  return list.split(',').map((name) => name.trim().replace(/^_/, ''));
}
