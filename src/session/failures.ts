import { BothwaysError, describe } from '../common/errors.js';
import type { Exchange } from '../http/exchange.js';
import { HttpError } from '../http/http-error.js';

/** How long one request waits for its store, reading and saving together. It leaves time to answer within 5 s. */
export const STORE_TIMEOUT = 4000;

/** `deadline` is a time of `performance.now()`. */
export function withDeadline<T>(deadline: number, work: T | PromiseLike<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(timedOut()), Math.max(0, deadline - performance.now()));
    Promise.resolve(work)
      .then(resolve, reject)
      .finally(() => clearTimeout(timer))
      .catch(reject);
  });
}

export function timedOut(): Error {
  return new Error(`no answer within ${STORE_TIMEOUT / 1000} s`);
}

export function storeFailure(cause: unknown): BothwaysError {
  // Node's error for a host with several addresses has a code and no message.
  const { message, code } = (cause ?? {}) as { message?: string; code?: string };
  const reason = message || code || describe(cause);
  return new BothwaysError('E_SESSION_STORE', `The session store failed: ${reason}`, { cause });
}

/** Tells the app what went wrong with the store, and gives the error for the client. */
export function unavailable(cause: unknown, exchange: Exchange): HttpError {
  const failure = storeFailure(cause);
  exchange.report(failure);
  return new HttpError(503, 'Sessions are unavailable at the moment. Try again shortly.', {
    code: 'E_SESSION_UNAVAILABLE',
    headers: { 'retry-after': '5' },
    expose: true,
    cause: failure,
  });
}

export function tooLate(action: string): BothwaysError {
  return new BothwaysError(
    'E_SESSION_TOO_LATE',
    `Cannot ${action}: that takes a cookie, and the response has left. Do it before the response is sent.`,
  );
}
