import { isPlainObject } from '../common/options.js';
import { METHOD_FIELD } from '../http/methods.js';
import { EXPIRES_AT, SIGNATURE } from '../uri/signing.js';
import { TOKEN_FIELD } from './csrf.js';
import { SENT_FROM } from './field-names.js';

type Fields = Record<string, unknown>;

const RESERVED = [TOKEN_FIELD, METHOD_FIELD, SENT_FROM];
const RESERVED_IF_SIGNED = [...RESERVED, SIGNATURE, EXPIRES_AT];

/** Returns the input as it was submitted, before any conversion. A body that has no fields is the whole input. */
export function submittedInput(query: Fields, body: unknown, signed: boolean): unknown {
  if (body !== undefined && !isPlainObject(body)) return body;
  return mergeFields(withoutReserved(query, signed), withoutReserved(body ?? {}, signed), signed);
}

/**
 * Body fields override query fields, except on a signed route. There every field of `sentQuery` wins, even a blank one
 * that conversion removed from `query`.
 */
export function mergeFields(query: Fields, body: Fields, signed: boolean, sentQuery = query): Fields {
  if (sentQuery === query && isEmpty(query)) return { ...body };
  return { ...query, ...(signed ? without(body, Object.keys(sentQuery)) : body) };
}

/** Removes the fields that are meant for the router, such as the CSRF token. */
export function withoutReserved(fields: Fields, signed: boolean): Fields {
  return without(fields, signed ? RESERVED_IF_SIGNED : RESERVED);
}

function without(fields: Fields, names: readonly string[]): Fields {
  if (!hasAny(fields, names)) return fields;
  const unwanted = new Set(names);
  return Object.fromEntries(Object.entries(fields).filter(([name]) => !unwanted.has(name)));
}

function hasAny(fields: Fields, names: readonly string[]): boolean {
  for (const name in fields) if (names.includes(name)) return true;
  return false;
}

export function isEmpty(fields: Fields): boolean {
  for (const _ in fields) return false;
  return true;
}
