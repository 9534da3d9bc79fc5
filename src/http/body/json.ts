import { isHttpError } from '../http-error.js';
import type { Limits } from '../limits.js';
import { decodeText } from './charset.js';
import { malformed, maxItems, overLimit, tooManyItems } from './errors.js';

/** Parses a body that holds any JSON value. Returns `undefined` for one that is only a byte order mark. */
export function parseJson(bytes: Buffer, charset: string | undefined, limits: Limits): unknown {
  let value: unknown;
  try {
    const text = decodeText(bytes, charset, true);
    if (text === '') return undefined;
    value = JSON.parse(text);
  } catch (error) {
    if (isHttpError(error)) throw error;
    throw malformed(`The body is not valid JSON: ${(error as Error).message}`, error);
  }
  checkJson(value, limits);
  return value;
}

/**
 * Holds the result of `JSON.parse` to the limits. Also refuses a `__proto__` key, which could cause prototype pollution
 * in a later merge.
 */
export function checkJson(value: unknown, limits: Limits): void {
  if (typeof value !== 'object' || value === null) return;
  const max = maxItems(limits.body);
  // A breadth-first walk. The containers before `levelEnd` are at most `depth` levels deep.
  const containers = [value];
  for (let at = 0, depth = 0, levelEnd = 1; at < containers.length; at++) {
    if (at === levelEnd) {
      if (++depth > limits.depth) throw overLimit('depth', limits);
      levelEnd = containers.length;
    }
    const container = containers[at] as unknown[] | Record<string, unknown>;
    if (Array.isArray(container)) {
      for (const item of container) if (typeof item === 'object' && item !== null) containers.push(item);
    } else {
      for (const key in container) {
        if (key === '__proto__') throw malformed('The JSON has the key "__proto__", which could replace a prototype.');
        const item = container[key];
        if (typeof item === 'object' && item !== null) containers.push(item);
      }
    }
    if (containers.length > max) throw tooManyItems('objects and arrays', max);
  }
}
