import type { Middleware } from 'koa';
import { BothwaysError } from '../../src/common/errors.js';
import { HttpError } from '../../src/http/http-error.js';
import type { Next } from '../../src/http/middleware.js';
import type { AnyRequest } from '../../src/http/request.js';
import { EXTRAS, type HttpResponse } from '../../src/http/response.js';
import { awaitHandler } from '../../src/routing/await-handler.js';
import { applyHostHeaders, hostResponse, isHostResponse } from '../shared/host-response.js';
import { nativeParams } from '../shared/wrap-native.js';
import { hasDefault404, type KoaExchange } from './exchange.js';
import { takeResponse } from './take-response.js';

/** Makes a second call of `next` reject, as it does in Koa. */
export function onlyOnce(next: () => Promise<unknown>): () => Promise<unknown> {
  let wasCalled = false;
  return () => {
    if (wasCalled) return Promise.reject(new Error('next() called multiple times'));
    wasCalled = true;
    return next();
  };
}

/**
 * One run of a Koa function. Its response is usually what it leaves on `ctx`. If it or later code writes to `res`
 * instead, the held response is handed up to the pipeline at once, while the function goes on. Whatever awaits it in
 * Koa's terms, an outer Koa function or else the router's middleware, finds it in `exchange.unfinished`.
 */
export class KoaCall {
  readonly #exchange: KoaExchange;
  readonly #request: AnyRequest;
  readonly #next: Next | undefined;
  #resolve!: (response: HttpResponse) => void;
  #finished!: Promise<void>;
  #runningNext: Promise<unknown> | undefined;
  /** The response of the rest of the route. */
  #inner: HttpResponse | undefined;
  #hasHandedUp = false;
  #hasReturned = false;

  constructor(exchange: KoaExchange, request: AnyRequest, next: Next | undefined) {
    this.#exchange = exchange;
    this.#request = request;
    this.#next = next;
  }

  run(native: Middleware): Promise<HttpResponse> {
    return new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#finished = this.#callNative(native);
      awaitHandler(this.#finished).catch(reject);
    });
  }

  async #callNative(native: Middleware): Promise<void> {
    const exchange = this.#exchange;
    const ctx = exchange.native;
    const headersBefore = ctx.res.getHeaders();
    this.#enter();
    try {
      await native(
        ctx,
        onlyOnce(() => this.#startNext()),
      );
      // Koa forgives a `next()` without `await` if the rest of the route needs no I/O.
      if (this.#runningNext) await Promise.race([this.#runningNext, new Promise((done) => process.nextTick(done))]);
    } finally {
      this.#hasReturned = true;
      this.#runningNext?.catch((error: unknown) => exchange.report(error));
      exchange.captureResponse(undefined);
    }
    if (this.#hasHandedUp) return;
    const inner = this.#inner;
    // After `router.with()`, the response of the app's own handler stays on `ctx`.
    if (inner && isHostResponse(inner))
      return this.#resolve(Object.assign(hostResponse(ctx.res), { [EXTRAS]: inner[EXTRAS] }));
    // After a timeout, what is on `ctx` belongs to the response that replaced this one.
    if (ctx.res.headersSent || exchange.isHandled) return this.#resolve(hostResponse(ctx.res));
    if (ctx.respond === false) {
      exchange.captureResponse((started) => this.#handUp(started));
      return exchange.onClose(() => this.#resolve(hostResponse(ctx.res)));
    }
    if (hasDefault404(ctx)) {
      if (this.#runningNext === undefined) throw new HttpError(404);
      const problem = `The Koa middleware ${native.name || '(anonymous)'} did not wait for next().`;
      throw new BothwaysError('E_NO_RESPONSE', `${problem} Write \`await next()\`.`);
    }
    this.#resolve(takeResponse(exchange, headersBefore, inner));
  }

  #enter(): void {
    const ctx = this.#exchange.native;
    const params = nativeParams(this.#request, ctx.params);
    Object.assign(ctx, { params, routing: this.#request });
    Object.assign(ctx.request, { params });
    this.#exchange.captureResponse((started) => this.#handUp(started));
  }

  #handUp(started: HttpResponse): void {
    this.#hasHandedUp = true;
    this.#exchange.unfinished = () => this.#finished;
    // The function may start its response before it has returned its promise.
    this.#exchange.lifecycle.waitUntil(Promise.resolve().then(this.#exchange.unfinished));
    this.#resolve(started);
  }

  #startNext(): Promise<unknown> {
    const running = (this.#runningNext = this.#next ? this.#runRoute(this.#next) : this.#exchange.downstream());
    const onSettled = () => (this.#runningNext = undefined);
    running.then(onSettled, onSettled);
    return running;
  }

  /** Runs the rest of the route, and puts its response on `ctx`. */
  async #runRoute(next: Next): Promise<void> {
    const exchange = this.#exchange;
    exchange.captureResponse(undefined);
    try {
      this.#inner = await next();
    } finally {
      if (!this.#hasReturned && !this.#hasHandedUp) {
        if (this.#inner === undefined || !isHostResponse(this.#inner)) exchange.discardHeldResponse();
        this.#enter();
      }
    }
    if (this.#hasReturned) return;
    const { native: ctx, res, unfinished } = exchange;
    if (unfinished && !this.#hasHandedUp) {
      this.#handUp(this.#inner);
      await unfinished();
    } else if (res.headersSent) {
      exchange.sendRest(this.#inner);
    } else if (isHostResponse(this.#inner)) {
      if (this.#inner.status !== ctx.status) ctx.status = this.#inner.status;
      applyHostHeaders(res, this.#inner);
    } else {
      exchange.deliver(this.#inner);
    }
  }
}
