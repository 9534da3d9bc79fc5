import { brand } from '../common/brand.js';
import { BothwaysError, describe } from '../common/errors.js';
import onDemand from '../common/on-demand.cjs';

/** What an HttpError can carry besides its status and message. */
export interface HttpErrorOptions extends ErrorOptions {
  /** A stable name for the cause, sent to the client. By default `E_HTTP_` and the status. */
  code?: string;
  /** Sent with the response, also when `onError` makes it. */
  headers?: Readonly<Record<string, string>>;
  /** Further members of the problem+json body. */
  details?: Readonly<Record<string, unknown>>;
  /** Whether the client may see the message. By default it may below status 500. */
  expose?: boolean;
}

/**
 * Thrown anywhere in a request, it becomes a response at once: HTML for a browser, else `application/problem+json`.
 *
 * @example
 * throw new HttpError(403, 'Only the owner may sell this aircraft.');
 */
export class HttpError extends Error {
  override name = 'HttpError';
  readonly status: number;
  readonly code: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly details: Readonly<Record<string, unknown>>;
  readonly expose: boolean;

  constructor(status: number, message = reasonOf(status), options: HttpErrorOptions = {}) {
    if (!Number.isInteger(status) || status < 400 || status > 599) {
      throw new BothwaysError(
        'E_INVALID_STATUS',
        `An HttpError needs a status from 400 to 599, not ${describe(status)}.`,
      );
    }
    super(message, options);
    this.status = status;
    this.code = options.code ?? `E_HTTP_${status}`;
    this.headers = options.headers ?? {};
    this.details = options.details ?? {};
    this.expose = options.expose ?? status < 500;
  }
}

export const isHttpError = brand(HttpError, 'HttpError');

export function reasonOf(status: number): string {
  return onDemand.http().STATUS_CODES[status] ?? 'Error';
}

/** Turns the URIError of a decoder into a 400, and leaves any other error as it is. */
export function asBadEscape(error: unknown): unknown {
  if (!(error instanceof URIError)) return error;
  return new HttpError(400, 'The path holds a broken percent-escape.', { code: 'E_BROKEN_ESCAPE', cause: error });
}
