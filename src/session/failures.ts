import { BothwaysError, describe } from '../common/errors.js';
import type { Exchange } from '../http/exchange.js';
import { HttpError } from '../http/http-error.js';

/** The total time a request may wait for the store, across load and save. It leaves time to respond within 5 s. */
export const STORE_TIMEOUT = 4000;

/** Rejects with a timeout error if `work` is still pending at `deadline`, a `performance.now()` timestamp. */
export function withDeadline<T>(deadline: number, work: T | PromiseLike<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(timeoutError()), Math.max(0, deadline - performance.now()));
    Promise.resolve(work)
      .then(resolve, reject)
      .finally(() => clearTimeout(timer))
      .catch(reject);
  });
}

export function timeoutError(): Error {
  return new Error(`no answer within ${STORE_TIMEOUT / 1000} s`);
}

export function storeError(cause: unknown): BothwaysError {
  // When every address of a host fails to connect, Node's error has a code but no message.
  const { message, code } = (cause ?? {}) as { message?: string; code?: string };
  const reason = message || code || describe(cause);
  return new BothwaysError('E_SESSION_STORE', `The session store failed: ${reason}`, { cause });
}

/** Reports the store failure to the app, and returns the 503 error for the client. */
export function reportUnavailable(cause: unknown, exchange: Exchange): HttpError {
  const failure = storeError(cause);
  exchange.report(failure);
  return new HttpError(503, 'Sessions are unavailable at the moment. Try again shortly.', {
    code: 'E_SESSION_UNAVAILABLE',
    headers: { 'retry-after': '5' },
    expose: true,
    cause: failure,
  });
}

export function tooLateError(action: string): BothwaysError {
  return new BothwaysError(
    'E_SESSION_TOO_LATE',
    `Cannot ${action}: that takes a cookie, and the response has left. Do it before the response is sent.`,
  );
}

export function revokedLoginError(): BothwaysError {
  return new BothwaysError(
    'E_SESSION_ENDED',
    "A login was not saved, because endSessions() ended the request's session while it was under way. " +
      'If this request made that call, pass { except: session } to keep it signed in.',
  );
}

export function needsStoreError(feature: string): BothwaysError {
  return new BothwaysError(
    'E_SESSION_UNSUPPORTED',
    `${feature} cannot work with hostSessions(): the host's library saves each session whole, so a parallel request ` +
      'could undo it. Give the router a store of its own, such as sqlSessions() or redisSessions().',
  );
}
