import { Readable } from 'node:stream';
import { type Awaitable, isThenable } from '../../common/awaitable.js';
import { BothwaysError, describe } from '../../common/errors.js';
import { PASSES, type VerifyCsrf } from '../../forms/csrf.js';
import { type Exchange, responseHead } from '../../http/exchange.js';
import { isHttpError } from '../../http/http-error.js';
import type { ProcessorFunction, Responder } from '../../http/middleware.js';
import { EXCHANGE, HttpRequest, type RequestContext } from '../../http/request.js';
import { copyOf, EXTRAS, type HttpResponse } from '../../http/response.js';
import { handlerResponse, replacedOrSame } from '../../http/to-response.js';
import type { Params } from '../../matching/values.js';
import type { ErrorHandlers } from './error-handlers.js';

type Handle = (request: HttpRequest) => unknown;

export interface PipelineParts {
  readonly services: RequestContext;
  readonly chain: Responder;
  readonly errors: ErrorHandlers;
  readonly processors: readonly ProcessorFunction[];
  /**
   * For a route whose chain is only its handler, or that behind the CSRF check, which most requests pass at a glance.
   * Going straight to the handler keeps such a request synchronous, and spares it a few trips to memory.
   */
  readonly shortCut?: { readonly handler: Handle; readonly csrf: VerifyCsrf | undefined } | undefined;
}

/**
 * The life of a request after its match: the chain, then the error handlers, the response processors, the flash values
 * and whatever must be saved. It stays synchronous for as long as the route does.
 */
export class Pipeline {
  readonly #services: RequestContext;
  readonly #chain: Responder;
  readonly #errors: ErrorHandlers;
  readonly #processors: readonly ProcessorFunction[] | undefined;
  readonly #handler: Handle | undefined;
  readonly #csrf: VerifyCsrf | undefined;

  constructor({ services, chain, errors, processors, shortCut }: PipelineParts) {
    this.#services = services;
    this.#chain = chain;
    this.#errors = errors;
    this.#processors = processors.length > 0 ? processors : undefined;
    this.#handler = shortCut?.handler;
    this.#csrf = shortCut?.csrf;
  }

  /** Gives the response to send, or throws the error for the host to handle. */
  run(exchange: Exchange, params: Params, method: string): Awaitable<HttpResponse> {
    const request = new HttpRequest(exchange, this.#services, params, method);
    let outcome: Awaitable<HttpResponse>;
    try {
      const isShort = this.#handler !== undefined && (this.#csrf === undefined || this.#csrf[PASSES](request));
      outcome = isShort ? handle(this.#handler, request) : this.#chain(request);
    } catch (error) {
      outcome = Promise.reject(error);
    }
    if (!(outcome instanceof Promise)) return this.#conclude(outcome, request);
    return outcome.then(
      (response) => this.#conclude(response, request),
      (error: unknown) => this.#concludeInFull(() => this.#errors.answer(asError(error), request), request),
    );
  }

  #conclude(response: HttpResponse, request: HttpRequest): Awaitable<HttpResponse> {
    const exchange = request[EXCHANGE];
    const isSimple = this.#processors === undefined && response[EXTRAS] === undefined && !exchange.hasWorkBeforeSend;
    if (!isSimple || response.body instanceof Readable) return this.#concludeInFull(() => response, request);
    exchange.finish();
    return withoutForbiddenBody(response);
  }

  async #concludeInFull(produce: () => Awaitable<HttpResponse>, request: HttpRequest): Promise<HttpResponse> {
    const exchange = request[EXCHANGE];
    try {
      const response = await produce();
      try {
        return await this.#prepare(await this.#process(response, request), request);
      } catch (error) {
        // A processor has thrown, or the session could not be saved. That answer is not processed again.
        return await this.#prepare(await this.#errors.answer(asError(error), request), request);
      }
    } catch (error) {
      await exchange.runBeforeSend(responseHead(500)).catch((failure) => exchange.report(failure));
      throw error;
    } finally {
      exchange.finish();
    }
  }

  async #process(unprocessed: HttpResponse, request: HttpRequest): Promise<HttpResponse> {
    let response = unprocessed;
    for (const processor of this.#processors ?? []) {
      response = await replacedOrSame(response, await processor(response, request), request);
    }
    return response;
  }

  async #prepare(response: HttpResponse, request: HttpRequest): Promise<HttpResponse> {
    const { flash, secureOnHttps } = response[EXTRAS] ?? {};
    if (flash) {
      const session = await request.session();
      for (const [key, value] of flash) session.flash(key, value);
    }
    if (response.body instanceof Readable && response.body.errored) throw response.body.errored;
    await request[EXCHANGE].runBeforeSend(responseHead(response.status, response.headers['content-disposition']));
    const isSecure = request.scheme === 'https' || this.#services.origin?.startsWith('https:');
    return withoutForbiddenBody(secureOnHttps && isSecure ? secured(response, secureOnHttps) : response);
  }
}

/** The innermost step of every chain. */
export function handle(handler: Handle, request: HttpRequest): Awaitable<HttpResponse> {
  const result = handler(request);
  if (!isThenable(result)) return handlerResponse(result, request);
  return Promise.resolve(result).then((value) => handlerResponse(value, request));
}

/** Lets an HttpError from a step become a response at once, so that the steps around it see it. */
export function rescuing(step: Responder, errors: ErrorHandlers): (request: HttpRequest) => Promise<HttpResponse> {
  return async (request) => {
    try {
      return await step(request);
    } catch (error) {
      if (isHttpError(error)) return errors.answer(error, request);
      throw error;
    }
  };
}

/** Koa takes a thrown `null` for no error at all, and Express takes `'route'` for an order. */
function asError(thrown: unknown): Error {
  if (typeof thrown === 'object' && thrown !== null) return thrown as Error;
  return new BothwaysError('E_NOT_AN_ERROR', `A route threw ${describe(thrown)}. Throw an Error.`, { cause: thrown });
}

function secured(response: HttpResponse, cookies: readonly string[]): HttpResponse {
  const lines = [response.headers['set-cookie'] ?? []].flat();
  return copyOf(response).header(
    'set-cookie',
    lines.map((line) => (cookies.includes(line) ? `${line}; Secure` : line)),
  );
}

/** RFC 9110 allows no content with these statuses. */
function withoutForbiddenBody(response: HttpResponse): HttpResponse {
  const { status } = response;
  if (status !== 204 && status !== 205 && status !== 304) return response;
  const empty = copyOf(response);
  empty.body = undefined;
  for (const name of ['content-type', 'content-length', 'transfer-encoding']) delete empty.headers[name];
  return empty;
}
