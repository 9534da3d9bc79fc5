import type { StandardSchemaV1 } from '@standard-schema/spec';
import { BothwaysError, describe } from '../common/errors.js';
import { splitFieldPath } from '../common/field-path.js';
import { isRecord } from '../common/options.js';
import type { HttpError } from '../http/http-error.js';
import { withErrorCompletion } from '../http/to-response.js';
import { errorsOf, validationError } from './field-errors.js';
import { Secrets } from './secrets.js';

/**
 * Creates the error with which a handler or middleware refuses input, as `validate` would. A browser's form goes
 * back with the messages and its old input. Any other request gets a 400, or the router's `validation.status`. Name a
 * nested field `address.city` or `address[city]`, and the form as a whole `_form`. A field set to `undefined` is valid.
 *
 * @throws `E_INVALID_MESSAGES` if there is no message, or a message is not a string.
 * @example
 * if (!(await user.hasPassword(request.data.password))) throw invalid({ password: 'Wrong password.' });
 */
export function invalid(messages: Readonly<Record<string, string | readonly string[] | undefined>>): HttpError {
  const issues = issuesOf(messages);
  return withErrorCompletion(validationError(errorsOf(issues, undefined, Secrets.of([]))), async (request) =>
    (await import('./refusal.js')).refuseIssues(request, issues),
  );
}

function issuesOf(messages: unknown): StandardSchemaV1.Issue[] {
  if (!isRecord(messages)) throw misuse(`got ${describe(messages)}`);
  const issues = Object.entries(messages).flatMap(([field, given = []]) =>
    [given].flat().map((message: unknown) => {
      if (typeof message !== 'string') throw misuse(`got ${describe(message)} for the field ${describe(field)}`);
      return { message, path: splitFieldPath(field) };
    }),
  );
  if (issues.length === 0) throw misuse('got no message');
  return issues;
}

function misuse(problem: string): BothwaysError {
  return new BothwaysError(
    'E_INVALID_MESSAGES',
    `invalid() ${problem}. Pass a message or a list of messages for each field, like invalid({ email: 'Taken.' }).`,
  );
}
