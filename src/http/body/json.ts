import { Readable } from 'node:stream';
import { isHttpError } from '../http-error.js';
import type { Limits } from '../limits.js';
import { decodeText } from './charset.js';
import { malformed } from './errors.js';
import { koaBodyParser } from './koa-body.js';
import { checkDepth } from './nesting.js';

const parse = koaBodyParser({ json: true, jsonStrict: false, jsonLimit: Number.MAX_SAFE_INTEGER });

/**
 * Parses any JSON value. koa-body rejects a `__proto__` key, which could cause prototype pollution in a later merge.
 */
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
