import type { ErrorRequestHandler, Request, RequestHandler, Response } from 'express';
import { isThenable } from '../../src/common/awaitable.js';
import { asError } from '../../src/http/as-error.js';
import { awaitHandler } from '../../src/routing/await-handler.js';

export type ExpressFunction = RequestHandler | ErrorRequestHandler;

export function isErrorHandler(native: ExpressFunction): native is ErrorRequestHandler {
  return native.length === 4;
}

/** Whether Express takes the argument of `next` for an error. */
export function isFailure(signal: unknown): boolean {
  return Boolean(signal) && signal !== 'route' && signal !== 'router';
}

/** Runs Express functions for one request by the rules of an Express route: an error skips to an error handler. */
export class FunctionChain {
  readonly #req: Request;
  readonly #res: Response;
  readonly #pending: PromiseLike<unknown>[] = [];

  constructor(req: Request, res: Response) {
    this.#req = req;
    this.#res = res;
  }

  /** `signal` is the argument of the last `next` call, and `done` receives the one that leaves the list. */
  run(functions: readonly ExpressFunction[], signal: unknown, done: (signal: unknown) => void): void {
    const hasFailed = isFailure(signal);
    const at = signal && !hasFailed ? -1 : functions.findIndex((native) => isErrorHandler(native) === hasFailed);
    if (at === -1) return done(signal);
    const native = functions[at]!;
    const next = (passed?: unknown) => this.run(functions.slice(at + 1), passed, done);
    const onThrow = (thrown: unknown) => next(isFailure(thrown) ? thrown : asError(thrown));
    // Express sends the errors of res.render and res.sendFile to req.next.
    this.#req.next = next;
    try {
      const result: unknown = isErrorHandler(native)
        ? native(signal, this.#req, this.#res, next)
        : native(this.#req, this.#res, next);
      if (isThenable(result)) this.#pending.push(awaitHandler(result).catch(onThrow));
    } catch (error) {
      onThrow(error);
    }
  }

  /** Resolves when no async function is running. */
  async idle(): Promise<void> {
    for (const running of this.#pending) await running;
  }
}
