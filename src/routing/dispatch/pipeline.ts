import { Readable } from 'node:stream';
import type { Awaitable } from '../../common/awaitable.js';
import { asError } from '../../http/as-error.js';
import type { Exchange } from '../../http/exchange.js';
import { checkSendable, isSendable, withoutForbiddenBody, withSecureCookies } from '../../http/final-response.js';
import { CLIENT_CLOSED_REQUEST, responseHead } from '../../http/lifecycle.js';
import type { ProcessorFunction } from '../../http/middleware.js';
import type { RouteContext } from '../../http/request.js';
import { EXCHANGE, HttpRequest } from '../../http/request.js';
import { EXTRAS, HttpResponse } from '../../http/response.js';
import type { ExtrasStep, Responder } from '../../http/step.js';
import { applyReplacement, contentTypeOf } from '../../http/to-response.js';
import type { Params } from '../../matching/values.js';
import type { RouteRunner } from '../table/route-record.js';
import type { RequestBatch, Workload } from '../workload.js';
import type { ErrorHandlers } from './error-handlers.js';

export interface PipelineParts {
  readonly context: RouteContext;
  /** The handler wrapped in its steps. */
  readonly respond: Responder;
  readonly errors: ErrorHandlers;
  readonly processors: readonly ProcessorFunction[];
  readonly extrasSteps: readonly ExtrasStep[];
  /** One for the serving router, and one for each mounted router down to the route. */
  readonly workloads: readonly Workload[];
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
  readonly #workloads: readonly Workload[];

  constructor({ context, respond, errors, processors, extrasSteps, workloads }: PipelineParts) {
    this.#context = context;
    this.#respond = respond;
    this.#errors = errors;
    this.#processors = processors.length > 0 ? processors : undefined;
    this.#extrasSteps = extrasSteps;
    this.#workloads = workloads;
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
    if (!(outcome instanceof Promise) && this.#isReady(outcome, exchange)) {
      exchange.markHandled();
      return withoutForbiddenBody(outcome);
    }
    const batches = this.#workloads.map((workload) => workload.enter());
    return Promise.resolve(outcome).then(
      (response) => {
        if (!this.#isReady(response, exchange)) return this.#finish(() => response, request, batches);
        this.#leave(exchange, batches);
        return withoutForbiddenBody(response);
      },
      (error: unknown) => this.#finish(() => this.#errors.answer(asError(error), request), request, batches),
    );
  }

  /** Whether a response needs no further work. */
  #isReady(response: HttpResponse, exchange: Exchange): boolean {
    if (this.#processors !== undefined || response[EXTRAS] !== undefined || exchange.hasHeaderTasks) return false;
    return !(response.body instanceof Readable) && isSendable(response);
  }

  /** Ends an asynchronous run. From here on, `router.drain()` waits only for what the request leaves behind. */
  #leave(exchange: Exchange, batches: readonly RequestBatch[]): void {
    exchange.markHandled();
    if (exchange.hasLooseEnds) for (const workload of this.#workloads) workload.add(exchange.lifecycle.completion());
    for (const batch of batches) batch.leave();
  }

  async #finish(
    produce: () => Awaitable<HttpResponse>,
    request: HttpRequest,
    batches: readonly RequestBatch[],
  ): Promise<HttpResponse> {
    const exchange = request[EXCHANGE];
    try {
      const response = await produce();
      try {
        return await this.#prepare(await this.#process(response, request), request);
      } catch (error) {
        // A processor or a `beforeHeaders` task has thrown, or a header is invalid. The answer skips the processors.
        return await this.#prepare(await this.#errors.answer(asError(error), request), request);
      }
    } catch (error) {
      await exchange.lifecycle.runBeforeHeaders(responseHead(500)).catch((failure) => exchange.report(failure));
      throw asError(error);
    } finally {
      this.#leave(exchange, batches);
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
    checkSendable(response, request);
    if (extras) for (const step of this.#extrasSteps) await step(extras, request);
    if (body instanceof Readable && body.errored) throw body.errored;
    if (exchange.hasHeaderTasks)
      await exchange.lifecycle.runBeforeHeaders(
        responseHead(status, headers['content-disposition'], contentTypeOf(response)),
      );
    // The lifecycle destroys the stream of a client that has left, which the host would report as a failure.
    if (body instanceof Readable && exchange.lifecycle.isAborted) return new HttpResponse(CLIENT_CLOSED_REQUEST);
    return withoutForbiddenBody(withSecureCookies(response, request));
  }
}
