import { inspect, isDeepStrictEqual } from 'node:util';
import { isThenable } from '../../src/common/awaitable.js';
import { BothwaysError } from '../../src/common/errors.js';
import { fieldOf } from '../../src/common/field-path.js';
import { isRecord } from '../../src/common/options.js';

/** Declared as a method, so that a test may give its parameter the type that it expects. */
type Check<Value> = { check(value: Value): unknown }['check'];

/** An equal value, a RegExp that matches the text, or a function that throws or returns something falsy if it is wrong. */
export type Expected<Value = unknown> =
  Check<Value> | RegExp | (unknown extends Value ? string | number | boolean | bigint | object | null : Value);

export function meets(actual: unknown, expected: unknown): boolean {
  if (expected instanceof RegExp) return typeof actual === 'string' && actual.search(expected) !== -1;
  if (typeof expected !== 'function' || actual === undefined) return isDeepStrictEqual(actual, expected);
  const verdict: unknown = expected(actual);
  if (!isThenable(verdict)) return verdict === undefined ? !givesVerdict(String(expected)) : Boolean(verdict);
  Promise.resolve(verdict).catch(() => {});
  throw new BothwaysError(
    'E_ASYNC_CHECK',
    'An assertion cannot wait for an async function. Await the response, and check it then.',
  );
}

/**
 * Both `(v) => v.missing` and `(v) => assert.ok(v)` give `undefined`, so only the source can tell them apart. A function
 * gives a verdict if it ends by returning anything but a call, or a call on its own parameter, such as `v.find(…)`.
 */
function givesVerdict(source: string): boolean {
  const returned = source.endsWith('}')
    ? /\breturn\b([^;{}]+);?\s*\}$/.exec(source)?.[1]?.trim()
    : source.slice(source.indexOf('=>') + 2).trim();
  if (!returned) return false;
  const parameters: string[] = /^[^)=]*/.exec(source)![0].match(/[\w$]+/g) ?? [];
  const isOnParameter = parameters.includes(/^[\w$]*/.exec(returned)![0]) && !returned.includes('.forEach(');
  return isOnParameter || !returned.endsWith(')');
}

/** Whether a value has these fields, whatever else it has. Each item of an expected list must be somewhere in the list. */
export function contains(actual: unknown, part: unknown): boolean {
  if (Array.isArray(part)) {
    if (!Array.isArray(actual)) return false;
    return part.length === 0 ? actual.length === 0 : part.every((item) => actual.some((one) => contains(one, item)));
  }
  if (!isRecord(part) || part instanceof RegExp) return meets(actual, part);
  if (part instanceof Date) return actual === part.toJSON();
  const isHolder = typeof actual === 'object' && actual !== null;
  return isHolder && Object.entries(part).every(([path, value]) => contains(fieldOf(actual, path), value));
}

export function formatValue(value: unknown): string {
  if (typeof value === 'function') return `what passes ${String(value).slice(0, 200)}`;
  return inspect(value, { depth: 6, breakLength: Infinity, compact: true, maxStringLength: 500, maxArrayLength: 30 });
}
