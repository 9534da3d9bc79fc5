import type { HttpResponse } from './response.js';

const THROWN_RESPONSE = Symbol.for('bothways.thrownResponse');

/** Marks a value so that throwing it ends the request with `response`. No error handler sees such a value. */
export function throwsAs<Value extends object>(value: Value, response: HttpResponse): Value {
  return Object.defineProperty(value, THROWN_RESPONSE, { value: response });
}

/** Returns the response of a value that {@link throwsAs} has marked. */
export function thrownResponseOf(value: unknown): HttpResponse | undefined {
  return (value as { [THROWN_RESPONSE]?: HttpResponse } | null | undefined)?.[THROWN_RESPONSE];
}
