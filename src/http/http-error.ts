import { brand } from '../common/brand.js';
import { BothwaysError, describe } from '../common/errors.js';
import onDemand from '../common/on-demand.cjs';

/** The options of the HttpError constructor. */
export interface HttpErrorOptions extends ErrorOptions {
  /**
   * A stable, machine-readable code that is sent to the client. Defaults to `E_HTTP_<status>`, such as `E_HTTP_404`.
   */
  code?: string;
  /** Headers to add to the error response, even if an `onError` handler creates that response. */
  headers?: Readonly<Record<string, string>>;
  /** Extra members for the problem+json body. They are sent only if `expose` is true. */
  details?: Readonly<Record<string, unknown>>;
  /** Whether to send the message and details to the client. Defaults to `true` for a status below 500. */
  expose?: boolean;
}

/**
 * An error with an HTTP status. Throw it anywhere in a request to send an error response: HTML for a browser, and
 * `application/problem+json` for other clients. Outer middleware receives the response from `next()`, not a rejection.
 *
 * @example
 * throw new HttpError(403, 'Only the owner may sell this aircraft.');
 */
export class HttpError extends Error {
  /** Always `'HttpError'`, unless a subclass overrides it. */
  override name = 'HttpError';
  /** The HTTP status, from 400 to 599. */
  readonly status: number;
  /** The machine-readable code that is sent to the client. Defaults to `E_HTTP_<status>`. */
  readonly code: string;
  /** Headers to add to the error response. */
  readonly headers: Readonly<Record<string, string>>;
  /** Extra members for the problem+json body. They are sent only if `expose` is true. */
  readonly details: Readonly<Record<string, unknown>>;
  /** Whether the message and details are sent to the client. Defaults to `true` for a status below 500. */
  readonly expose: boolean;

  /**
   * Creates the error. `message` defaults to the reason phrase of the status, such as "Not Found".
   *
   * @throws `E_INVALID_STATUS` if `status` is not an integer from 400 to 599.
   */
  constructor(status: number, message = reasonPhrase(status), options: HttpErrorOptions = {}) {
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

export function reasonPhrase(status: number): string {
  return onDemand.http().STATUS_CODES[status] ?? 'Error';
}

/** Converts a URIError from percent-decoding into a 400. Returns any other error unchanged. */
export function mapUriError(error: unknown): unknown {
  if (!(error instanceof URIError)) return error;
  return new HttpError(400, 'The path holds a broken percent-escape.', { code: 'E_BROKEN_ESCAPE', cause: error });
}
