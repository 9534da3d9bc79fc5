import type { StandardSchemaV1 } from '@standard-schema/spec';
import { asciiJson } from '../common/json.js';
import { WHOLE_INPUT } from './field-names.js';
import { type Secrets, secretTexts } from './secrets.js';

/** The messages for each field, by its dotted path. */
export type FieldErrors = Record<string, string[]>;

// The client chooses how many fields are wrong and what they are called, so the answer could dwarf the request.
const MOST_ISSUES = 1000;
const LONGEST_KEY = 100;
const LONGEST_MESSAGE = 1000;
const HEADER_BYTES = 1024;
const MOST_SECRETS = 20;

/** `asSent` turns the path of an issue into that of the field in `input`. */
export function errorsOf(
  issues: readonly StandardSchemaV1.Issue[],
  input: unknown,
  secrets: Secrets,
  asSent = (path: string[]) => path,
): FieldErrors {
  const fields = new Map<string, { hidden: string[]; messages: Set<string> }>();
  // Array.from, since arktype's lists are subclasses of Array with constructors of their own.
  for (const issue of Array.from(issues).slice(0, MOST_ISSUES)) {
    const path = asSent(
      Array.from(issue.path ?? [], (step) => String(typeof step === 'object' && step !== null ? step.key : step)),
    );
    const keys = path.map((key) => shorten(key, LONGEST_KEY));
    const name = keys.join('.') || WHOLE_INPUT;
    let field = fields.get(name);
    if (field === undefined) {
      const value = path.reduce((holder, key) => (holder as Record<string, unknown> | undefined)?.[key], input);
      const inner = keys.reduce<Secrets | undefined>((outer, key) => outer?.inside(key), secrets);
      field = { hidden: secretTexts(value, inner).slice(0, MOST_SECRETS), messages: new Set() };
      fields.set(name, field);
    }
    field.messages.add(shorten(field.hidden.reduce(hide, issue.message), LONGEST_MESSAGE));
  }
  return Object.fromEntries([...fields].map(([name, { messages }]) => [name, [...messages]]));
}

/** Some libraries, such as valibot, quote the value that they refuse. */
function hide(message: string, secret: string): string {
  return message.replaceAll(JSON.stringify(secret), '"***"').replaceAll(`"${secret}"`, '"***"');
}

function shorten(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 3).replace(/[\ud800-\udbff]$/, '')}...` : text;
}

/** The value of X-Validation: always ASCII, always whole JSON. */
export function validationHeader(errors: FieldErrors): string {
  return asciiJson(errorsWithin(errors, HEADER_BYTES));
}

/** As many errors as fit: first one message for each field, then the others. */
export function errorsWithin(errors: FieldErrors, bytes: number): FieldErrors {
  const kept = new Map<string, string[]>();
  // The braces, less the comma that is counted for the first field.
  let room = bytes - 1;
  for (const [name, [first = '']] of Object.entries(errors)) {
    const sizeWith = (message: string) => asciiJson({ [name]: [message] }).length - 1;
    let message = first;
    while (kept.size === 0 && sizeWith(message) > room && message.length > 20) {
      message = shorten(message, Math.floor(message.length * 0.8));
    }
    if (sizeWith(message) > room) continue;
    room -= sizeWith(message);
    kept.set(name, [message]);
  }
  for (const [name, messages] of kept) {
    for (const message of errors[name]!.slice(1)) {
      const size = asciiJson(message).length + 1;
      if (size > room) break;
      room -= size;
      messages.push(message);
    }
  }
  return Object.fromEntries(kept);
}
