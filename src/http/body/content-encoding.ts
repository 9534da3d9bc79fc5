import { constants } from 'node:buffer';
import { promisify } from 'node:util';
import { describe } from '../../common/errors.js';
import type { Exchange } from '../exchange.js';
import { HttpError } from '../http-error.js';
import type { Limits } from '../limits.js';
import { malformed, overLimit } from './errors.js';

const DECODERS = new Map<string, 'unzip' | 'brotliDecompress'>([
  ['gzip', 'unzip'],
  ['x-gzip', 'unzip'],
  ['deflate', 'unzip'],
  ['br', 'brotliDecompress'],
]);

/** Returns the Content-Encoding, or `undefined` for an uncompressed body. Throws a 415 for an unsupported encoding. */
export function compressionOf({ headers }: Exchange): string | undefined {
  const coding = headers['content-encoding']?.trim().toLowerCase() || 'identity';
  if (coding === 'identity') return undefined;
  if (DECODERS.has(coding)) return coding;
  throw new HttpError(415, `The Content-Encoding ${describe(coding)} is not supported. Use gzip, deflate or br.`, {
    code: 'E_UNSUPPORTED_ENCODING',
    headers: { 'accept-encoding': 'gzip, deflate, br' },
  });
}

/** Throws a 413 as soon as the output exceeds the body limit, which guards against decompression bombs. */
export async function decompress(bytes: Buffer, coding: string, limits: Limits): Promise<Buffer> {
  const zlib = await import('node:zlib');
  const maxOutputLength = Math.min(Math.ceil(limits.body), constants.MAX_LENGTH);
  try {
    return await promisify<Buffer, object, Buffer>(zlib[DECODERS.get(coding)!])(bytes, { maxOutputLength });
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE') throw overLimit('body', limits);
    throw malformed(`The body is not valid ${coding} data.`, cause);
  }
}
