import type { StandardSchemaV1 } from '@standard-schema/spec';
import { readForm } from '../http/body/request-body.js';
import { prefersHtml } from '../http/media-types.js';
import { SAFE_METHODS } from '../http/methods.js';
import { backTo } from '../http/redirects.js';
import { type AnyRequest, CONTEXT, EXCHANGE } from '../http/request.js';
import type { HttpResponse } from '../http/response.js';
import { toResponse } from '../http/to-response.js';
import { FLASH_FORM } from '../session/symbols.js';
import { errorsOf, type FieldErrors, truncateErrors, validationError, validationHeader } from './field-errors.js';
import { SENT_FROM, SENT_TO, SENT_WITH } from './field-names.js';
import { oldInput } from './old-input.js';
import { Secrets } from './secrets.js';
import { submittedInput } from './submitted-input.js';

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
  if (!canRedirectBack(request)) throw validationError(errors, status);
  const old = {
    ...oldInput(sent, secrets),
    [SENT_TO]: request[CONTEXT].basePath(request) + request.path,
    [SENT_WITH]: request.method,
  };
  (await request.session())[FLASH_FORM](truncateErrors(errors, FLASHED_ERROR_BYTES), old);
  const page = await request.input(SENT_FROM).catch(() => undefined);
  return toResponse(
    backTo(typeof page === 'string' ? page : undefined).header('x-validation', validationHeader(errors)),
    request,
  );
}

/** Refuses a request for the issues that the app passed to `invalid()`. The body may not have been read yet. */
export async function refuseIssues(
  request: AnyRequest,
  issues: readonly StandardSchemaV1.Issue[],
): Promise<HttpResponse> {
  const { sensitive, signed, status } = request[CONTEXT].inputRules;
  const secrets = Secrets.of(sensitive);
  // The input is needed only to fill the form again, or to redact a secret that a message quotes.
  const needsInput = canRedirectBack(request) || issues.some(({ message }) => message.includes('"'));
  // A body that is malformed, or that the app has consumed, must not hide the app's own messages.
  const sent = needsInput ? await readInput(request, signed).catch(() => undefined) : undefined;
  return refuse(request, { errors: errorsOf(issues, sent, secrets), sent, secrets, status });
}

async function readInput(request: AnyRequest, signed: boolean): Promise<unknown> {
  return submittedInput(request.query, await readForm(request[EXCHANGE], request[CONTEXT]), signed);
}

/** A GET is never redirected back, which could loop: the previous page may be this URL or may redirect to it. */
function canRedirectBack(request: AnyRequest): boolean {
  const hasSession = !request[CONTEXT].stateless && !request.isCli;
  return hasSession && !SAFE_METHODS.has(request.method) && prefersHtml(request.headers);
}
