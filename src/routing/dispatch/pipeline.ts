import { Readable } from 'node:stream';
import type { Awaitable } from '../../common/awaitable.js';
import { asError } from '../../http/as-error.js';
import type { Exchange } from '../../http/exchange.js';
import { withoutForbiddenBody, withSecureCookies } from '../../http/final-response.js';
import { responseHead } from '../../http/lifecycle.js';
import type { ProcessorFunction } from '../../http/middleware.js';
import type { RouteContext } from '../../http/request.js';
import { EXCHANGE, HttpRequest } from '../../http/request.js';
import type { HttpResponse } from '../../http/response.js';
import { EXTRAS } from '../../http/response.js';
import type { ExtrasStep, Responder } from '../../http/step.js';
import { applyReplacement } from '../../http/to-response.js';
import type { Params } from '../../matching/values.js';
import type { RouteRunner } from '../table/route-record.js';
import type { ErrorHandlers } from './error-handlers.js';

export interface PipelineParts {
  readonly context: RouteContext;
  /** The handler wrapped in its steps. */
  readonly respond: Responder;
  readonly errors: ErrorHandlers;
  readonly processors: readonly ProcessorFunction[];
  readonly extrasSteps: readonly ExtrasStep[];
}

/**
 * Turns a matched request into a response. It runs, in order: the steps and the handler, the error handlers if those
 * throw, the response processors, the extras steps, and the lifecycle's `beforeHeaders` tasks. It stays synchronous as
 * long as the route does.
 */
export class Pipeline implements RouteRunner {
  readonly #context: RouteContext;
  readonly #respond: Responder;
  readonly #errors: ErrorHandlers;
  readonly #processors: readonly ProcessorFunction[] | undefined;
  readonly #extrasSteps: readonly ExtrasStep[];

  constructor({ context, respond, errors, processors, extrasSteps }: PipelineParts) {
    this.#context = context;
    this.#respond = respond;
    this.#errors = errors;
    this.#processors = processors.length > 0 ? processors : undefined;
    this.#extrasSteps = extrasSteps;
  }

  /** Returns the response to send, or rejects with the error for the host to handle. */
  run(exchange: Exchange, params: Params, method: string, path: string): Awaitable<HttpResponse> {
    const request = new HttpRequest(exchange, this.#context, params, method, path);
    let outcome: Awaitable<HttpResponse>;
    try {
      outcome = this.#respond(request);
    } catch (error) {
      outcome = Promise.reject(error);
    }
    if (!(outcome instanceof Promise)) return this.#finish(outcome, request);
    return outcome.then(
      (response) => this.#finish(response, request),
      (error: unknown) => this.#finishAsync(() => this.#errors.answer(asError(error), request), request),
    );
  }

  /** Returns a response that needs no further work at once, and takes any other through `#finishAsync`. */
  #finish(response: HttpResponse, request: HttpRequest): Awaitable<HttpResponse> {
    const exchange = request[EXCHANGE];
    const isReady = this.#processors === undefined && response[EXTRAS] === undefined && !exchange.hasHeaderTasks;
    if (!isReady || response.body instanceof Readable) return this.#finishAsync(() => response, request);
    exchange.markHandled();
    return withoutForbiddenBody(response);
  }

  async #finishAsync(produce: () => Awaitable<HttpResponse>, request: HttpRequest): Promise<HttpResponse> {
    const exchange = request[EXCHANGE];
    try {
      const response = await produce();
      try {
        return await this.#prepare(await this.#process(response, request), request);
      } catch (error) {
        // A processor or a `beforeHeaders` task has thrown. The error's response skips the processors.
        return await this.#prepare(await this.#errors.answer(asError(error), request), request);
      }
    } catch (error) {
      await exchange.lifecycle.runBeforeHeaders(responseHead(500)).catch((failure) => exchange.report(failure));
      throw error;
    } finally {
      exchange.markHandled();
    }
  }

  async #process(unprocessed: HttpResponse, request: HttpRequest): Promise<HttpResponse> {
    let response = unprocessed;
    for (const processor of this.#processors ?? []) {
      response = await applyReplacement(response, await processor(response, request), request);
    }
    return response;
  }

  /** Runs what must happen before the headers are sent: the extras steps, then the `beforeHeaders` tasks. */
  async #prepare(response: HttpResponse, request: HttpRequest): Promise<HttpResponse> {
    const { status, headers, body, [EXTRAS]: extras } = response;
    const exchange = request[EXCHANGE];
    if (extras) for (const step of this.#extrasSteps) await step(extras, request);
    if (body instanceof Readable && body.errored) throw body.errored;
    if (exchange.hasHeaderTasks)
      await exchange.lifecycle.runBeforeHeaders(responseHead(status, headers['content-disposition']));
    return withoutForbiddenBody(withSecureCookies(response, request));
  }
}
