import { HttpError } from '../http/http-error.js';
import { prefersHtml } from '../http/media-types.js';
import { SAFE_METHODS } from '../http/methods.js';
import { back } from '../http/redirects.js';
import { type AnyRequest, CONTEXT } from '../http/request.js';
import type { HttpResponse } from '../http/response.js';
import { toResponse } from '../http/to-response.js';
import { FLASH_FORM } from '../session/symbols.js';
import { type FieldErrors, truncateErrors, validationHeader } from './field-errors.js';
import { SENT_TO } from './field-names.js';
import { oldInput } from './old-input.js';
import type { Secrets } from './secrets.js';

const FLASHED_ERROR_BYTES = 32 * 1024;

/** Invalid input, and the route's rules for answering it. */
export interface Refusal {
  readonly errors: FieldErrors;
  /** The input as it was submitted, before any conversion. */
  readonly sent: unknown;
  readonly secrets: Secrets;
  readonly status?: number | undefined;
}

/** Redirects a browser's form back to its page, with its errors and old input. Throws a 400 for any other request. */
export async function refuse(request: AnyRequest, { errors, sent, secrets, status }: Refusal): Promise<HttpResponse> {
  const header = validationHeader(errors);
  if (!canRedirectBack(request)) {
    throw new HttpError(status ?? 400, 'The input is not valid.', {
      code: 'E_VALIDATION',
      headers: { 'x-validation': header },
      details: { errors },
    });
  }
  const old = { ...oldInput(sent, secrets), [SENT_TO]: request[CONTEXT].basePath(request) + request.path };
  (await request.session())[FLASH_FORM](truncateErrors(errors, FLASHED_ERROR_BYTES), old);
  return toResponse(back().header('x-validation', header), request);
}

/** A GET is never redirected back, which could loop: the previous page may be this URL or may redirect to it. */
function canRedirectBack(request: AnyRequest): boolean {
  const hasSession = !request[CONTEXT].stateless && !request.isCli;
  return hasSession && !SAFE_METHODS.has(request.method) && prefersHtml(request.headers);
}
