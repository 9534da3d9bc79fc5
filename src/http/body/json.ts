import { Readable } from 'node:stream';
import { isHttpError } from '../http-error.js';
import type { Limits } from '../limits.js';
import { decodeText } from './charset.js';
import { koaBodyParser } from './koa-body.js';
import { checkDepth } from './nesting.js';
import { malformed } from './refusals.js';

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
