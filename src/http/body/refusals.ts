import { BothwaysError } from '../../common/errors.js';
import { HttpError } from '../http-error.js';
import type { Limits } from '../limits.js';

const MESSAGES: Record<keyof Limits, (most: number) => string> = {
  body: (most) => `The body is larger than ${most} bytes`,
  fields: (most) => `There are more than ${most} fields`,
  depth: (most) => `Values are nested more than ${most} levels deep`,
  files: (most) => `There are more than ${most} files`,
  fileSize: (most) => `The files are larger than ${most} bytes in all`,
};

/** The answer to input that is past a limit. It names the option that would raise it. */
export function overLimit(limit: keyof Limits, limits: Limits, status = limit === 'depth' ? 400 : 413): HttpError {
  const message = `${MESSAGES[limit](limits[limit])} (limits.${limit}).`;
  return new HttpError(status, message, { code: 'E_OVER_LIMIT', details: { limit } });
}

/** The answer to a body that is not what its headers say. */
export function malformed(message: string, cause?: unknown): HttpError {
  return new HttpError(400, message, { code: 'E_MALFORMED_BODY', cause });
}

export function bodyIsGone(): BothwaysError {
  return new BothwaysError(
    'E_BODY_CONSUMED',
    'The body of the request is gone: other code has read it and left no parsed body, or the response has been sent. ' +
      'Put the router ahead of that code, and read the body before you answer.',
  );
}
