import { BothwaysError } from '../../common/errors.js';
import { HttpError } from '../http-error.js';
import type { Limits } from '../limits.js';

const MESSAGES: Record<keyof Limits, (max: number) => string> = {
  body: (max) => `The body is larger than ${max} bytes`,
  fields: (max) => `There are more than ${max} fields`,
  depth: (max) => `Values are nested more than ${max} levels deep`,
  files: (max) => `There are more than ${max} files`,
  fileSize: (max) => `The files are larger than ${max} bytes in all`,
};

/** The error for input that exceeds a limit. The message names the option that raises the limit. */
export function overLimit(limit: keyof Limits, limits: Limits, status = limit === 'depth' ? 400 : 413): HttpError {
  const message = `${MESSAGES[limit](limits[limit])} (limits.${limit}).`;
  return new HttpError(status, message, { code: 'E_OVER_LIMIT', details: { limit } });
}

/**
 * How many costly things, such as objects, a body may hold. Each takes far more memory than the few bytes that spell
 * it, so the number is tied to the body limit. Real documents need more than eight bytes for each.
 */
export function maxItems(bodyLimit: number): number {
  return Math.max(Math.floor(bodyLimit / 8), 2 ** 14);
}

/** The 413 error for a body that exceeds {@link maxItems}. */
export function tooManyItems(what: string, max: number): HttpError {
  const message = `The body has more than ${max} ${what}. That number grows with the body's limit (limits.body).`;
  return new HttpError(413, message, { code: 'E_OVER_LIMIT', details: { limit: 'body' } });
}

/** The 400 error for a body that does not match its declared format. */
export function malformed(message: string, cause?: unknown): HttpError {
  return new HttpError(400, message, { code: 'E_MALFORMED_BODY', cause });
}

export function bodyConsumed(): BothwaysError {
  return new BothwaysError(
    'E_BODY_CONSUMED',
    'The body of the request is gone: other code has read it and left no parsed body, or the response has been sent. ' +
      'Put the router ahead of that code, and read the body before you answer.',
  );
}
