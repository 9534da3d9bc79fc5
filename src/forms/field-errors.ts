import type { StandardSchemaV1 } from '@standard-schema/spec';
import { asciiJson } from '../common/json.js';
import { HttpError } from '../http/http-error.js';
import { WHOLE_INPUT } from './field-names.js';
import { type Secrets, secretStrings } from './secrets.js';

/** The messages for each field, by its dotted path. */
export type FieldErrors = Record<string, string[]>;

// The client controls the number and names of invalid fields. These limits stop a response from dwarfing its request.
const MAX_ISSUES = 1000;
const MAX_KEY_LENGTH = 100;
const MAX_MESSAGE_LENGTH = 1000;
const MAX_HEADER_BYTES = 1024;
const MAX_SECRETS = 20;

/**
 * Groups schema issues by field, with secrets redacted. `toSubmittedPath` maps an issue's path to the field's path in
 * `input`.
 */
export function errorsOf(
  issues: readonly StandardSchemaV1.Issue[],
  input: unknown,
  secrets: Secrets,
  toSubmittedPath = (path: string[]) => path,
): FieldErrors {
  const fields = new Map<string, { hidden: string[]; messages: Set<string> }>();
  // Use Array.from, because arktype's lists are Array subclasses with their own constructors.
  for (const issue of Array.from(issues).slice(0, MAX_ISSUES)) {
    const path = toSubmittedPath(
      Array.from(issue.path ?? [], (step) => String(typeof step === 'object' && step !== null ? step.key : step)),
    );
    const keys = path.map((key) => shorten(key, MAX_KEY_LENGTH));
    const name = keys.join('.') || WHOLE_INPUT;
    let field = fields.get(name);
    if (field === undefined) {
      const value = path.reduce((holder, key) => (holder as Record<string, unknown> | undefined)?.[key], input);
      const inner = keys.reduce<Secrets | undefined>((outer, key) => outer?.inside(key), secrets);
      field = { hidden: secretStrings(value, inner).slice(0, MAX_SECRETS), messages: new Set() };
      fields.set(name, field);
    }
    field.messages.add(shorten(field.hidden.reduce(redact, issue.message), MAX_MESSAGE_LENGTH));
  }
  return Object.fromEntries([...fields].map(([name, { messages }]) => [name, [...messages]]));
}

/** Some libraries, such as valibot, quote the invalid value in the message. */
function redact(message: string, secret: string): string {
  return message.replaceAll(JSON.stringify(secret), '"***"').replaceAll(`"${secret}"`, '"***"');
}

function shorten(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 3).replace(/[\ud800-\udbff]$/, '')}...` : text;
}

/** The answer to invalid input that does not go back to a form. */
export function validationError(errors: FieldErrors, status = 400): HttpError {
  return new HttpError(status, 'The input is not valid.', {
    code: 'E_VALIDATION',
    headers: { 'x-validation': validationHeader(errors) },
    details: { errors },
  });
}

/** The X-Validation header value. It is always ASCII and valid JSON, even when errors are dropped to fit. */
export function validationHeader(errors: FieldErrors): string {
  return asciiJson(truncateErrors(errors, MAX_HEADER_BYTES));
}

/** Keeps as many errors as fit in `bytes`: the first message of each field, then further messages. */
export function truncateErrors(errors: FieldErrors, bytes: number): FieldErrors {
  const kept = new Map<string, string[]>();
  // Reserve two bytes for the braces, minus one because the first field is counted with a comma that it lacks.
  let bytesLeft = bytes - 1;
  for (const [name, [first = '']] of Object.entries(errors)) {
    const sizeWith = (message: string) => asciiJson({ [name]: [message] }).length - 1;
    let message = first;
    while (kept.size === 0 && sizeWith(message) > bytesLeft && message.length > 20) {
      message = shorten(message, Math.floor(message.length * 0.8));
    }
    if (sizeWith(message) > bytesLeft) continue;
    bytesLeft -= sizeWith(message);
    kept.set(name, [message]);
  }
  for (const [name, messages] of kept) {
    for (const message of errors[name]!.slice(1)) {
      const size = asciiJson(message).length + 1;
      if (size > bytesLeft) break;
      bytesLeft -= size;
      messages.push(message);
    }
  }
  return Object.fromEntries(kept);
}
