import { inspect, isDeepStrictEqual } from 'node:util';
import { isThenable } from '../../src/common/awaitable.js';
import { BothwaysError } from '../../src/common/errors.js';
import { fieldOf } from '../../src/common/field-path.js';
import { isRecord } from '../../src/common/options.js';

/** Declared as a method to make the parameter bivariant, so a test can annotate it with a narrower type. */
type Check<Value> = { check(value: Value): unknown }['check'];

/**
 * The expected value in an assertion: a value to compare by deep equality, a RegExp to match against a string, or a
 * check function. The function either returns a truthy value to pass, or makes its own assertions and throws to fail.
 * An async function makes the assertion throw `E_ASYNC_CHECK`.
 *
 * @example
 * response.assertHasSession('user', 7).assertHasHeader('etag', /^W/).assertText((text) => text.length > 0);
 */
export type Expected<Value = unknown> =
  Check<Value> | RegExp | (unknown extends Value ? string | number | boolean | bigint | object | null : Value);

export function matchesExpected(actual: unknown, expected: unknown): boolean {
  if (expected instanceof RegExp) return typeof actual === 'string' && actual.search(expected) !== -1;
  if (typeof expected !== 'function' || actual === undefined) return isDeepStrictEqual(actual, expected);
  const result: unknown = expected(actual);
  if (!isThenable(result)) return result === undefined ? !isPredicate(String(expected)) : Boolean(result);
  Promise.resolve(result).catch(() => {});
  throw new BothwaysError(
    'E_ASYNC_CHECK',
    'An assertion cannot wait for an async function. Await the response, and check it then.',
  );
}

/**
 * Guesses from a check function's source whether it is a predicate. Both `(v) => v.missing` (a failed predicate) and
 * `(v) => assert.ok(v)` (a passed assertion) return `undefined`, so the result cannot tell them apart. A function is a
 * predicate if it ends by returning something other than a call, or a call on its own parameter, such as `v.find(…)`.
 */
function isPredicate(source: string): boolean {
  const returned = source.endsWith('}')
    ? /\breturn\b([^;{}]+);?\s*\}$/.exec(source)?.[1]?.trim()
    : source.slice(source.indexOf('=>') + 2).trim();
  if (!returned) return false;
  const parameters: string[] = /^[^)=]*/.exec(source)![0].match(/[\w$]+/g) ?? [];
  const isOnParameter = parameters.includes(/^[\w$]*/.exec(returned)![0]) && !returned.includes('.forEach(');
  return isOnParameter || !returned.endsWith(')');
}

/** Partial deep match that ignores extra fields. Each item of an expected array can be anywhere in the actual array. */
export function contains(actual: unknown, part: unknown): boolean {
  if (Array.isArray(part)) {
    if (!Array.isArray(actual)) return false;
    return part.length === 0 ? actual.length === 0 : part.every((item) => actual.some((one) => contains(one, item)));
  }
  if (!isRecord(part) || part instanceof RegExp) return matchesExpected(actual, part);
  if (part instanceof Date) return actual === part.toJSON();
  const isObject = typeof actual === 'object' && actual !== null;
  return isObject && Object.entries(part).every(([path, value]) => contains(fieldOf(actual, path), value));
}

export function formatForFailure(value: unknown): string {
  if (typeof value === 'function') return `what passes ${String(value).slice(0, 200)}`;
  return inspect(value, { depth: 6, breakLength: Infinity, compact: true, maxStringLength: 500, maxArrayLength: 30 });
}
