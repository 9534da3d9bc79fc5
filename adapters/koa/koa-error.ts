import { inspect } from 'node:util';
import { asError } from '../../src/http/as-error.js';

/**
 * Returns a thrown value in a form that Koa can answer. Koa's error handler assigns to an Error, and turns any other
 * object into JSON. If either throws, the client gets no response and the process ends.
 */
export function asKoaError(thrown: unknown): Error {
  const error = asError(thrown);
  const isError = error instanceof Error;
  if (isError ? Object.isExtensible(error) : isSerializable(error)) return error;
  return Object.assign(new Error(isError ? error.message : inspect(error), { cause: error }), error);
}

function isSerializable(value: unknown): boolean {
  try {
    JSON.stringify(value);
    return true;
  } catch {
    return false;
  }
}
