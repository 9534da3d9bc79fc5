import { Readable } from 'node:stream';
import { isHttpError } from '../http-error.js';
import type { Limits } from '../limits.js';
import { decodeText } from './charset.js';
import { koaBodyParser } from './koa-body.js';
import { malformed, overLimit } from './refusals.js';

const parse = koaBodyParser({ json: true, jsonStrict: false, jsonLimit: Number.MAX_SAFE_INTEGER });

/** Any JSON value. koa-body refuses a `__proto__` key, which a later merge could turn into a prototype. */
export async function parseJson(bytes: Buffer, charset: string | undefined, limits: Limits): Promise<unknown> {
  let value: unknown;
  try {
    const text = decodeText(bytes, charset, true);
    if (text === '') return undefined;
    const stream = new Readable({ read() {} });
    stream.push(text);
    stream.push(null);
    value = await parse(stream, 'application/json');
  } catch (error) {
    if (isHttpError(error)) throw error;
    throw malformed(`The body is not valid JSON: ${(error as Error).message}`, error);
  }
  checkDepth(value, limits);
  return value;
}

/** Counts as forms do: `{ a: { b: 1 } }` is `a[b]`, one level deep. */
function checkDepth(value: unknown, limits: Limits): void {
  const isContainer = (item: unknown): item is object => typeof item === 'object' && item !== null;
  for (let level = [value].filter(isContainer), depth = 0; level.length > 0; depth++) {
    if (depth > limits.depth) throw overLimit('depth', limits);
    const next: object[] = [];
    for (const container of level) for (const item of Object.values(container)) if (isContainer(item)) next.push(item);
    level = next;
  }
}
