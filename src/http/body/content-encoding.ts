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

/**
 * A few bytes of input can cost megabytes while they are decompressed, so requests take turns. Each entry is the end of
 * one queue. More would gain nothing: Node's thread pool has four threads by default.
 */
const queues: Promise<unknown>[] = Array.from({ length: 4 }, () => Promise.resolve());

/** Throws a 413 as soon as the output exceeds the body limit, which guards against decompression bombs. */
export function decompress(bytes: Buffer, coding: string, limits: Limits): Promise<Buffer> {
  const result = queues.shift()!.then(() => decompressNow(bytes, coding, limits));
  queues.push(result.then(ignore, ignore));
  return result;
}

function ignore(): void {}

async function decompressNow(bytes: Buffer, coding: string, limits: Limits): Promise<Buffer> {
  const zlib = await import('node:zlib');
  const maxOutputLength = Math.min(Math.ceil(limits.body), constants.MAX_LENGTH);
  const input = coding === 'br' ? withSmallerWindow(bytes, maxOutputLength) : bytes;
  try {
    return await promisify<Buffer, object, Buffer>(zlib[DECODERS.get(coding)!])(input, { maxOutputLength });
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE') throw overLimit('body', limits);
    throw malformed(`The body is not valid ${coding} data.`, cause);
  }
}

/**
 * A Brotli decoder fills its whole window, up to 16 MB, before it gives any output. This lowers the window that the
 * data declares to the smallest that holds twice `maxOutput`. A window only matters once the output has outgrown it, so
 * a body within the limit decodes to the same bytes.
 *
 * If the lowest bit is set and the next three give an `n` above 0, the window is 2^(17 + n) - 16 bytes (RFC 7932, 9.1).
 * Every other window is 128 KB at most.
 */
function withSmallerWindow(bytes: Buffer, maxOutput: number): Buffer {
  const first = bytes[0]!;
  const needed = Math.max(1, Math.ceil(Math.log2(2 * maxOutput)) - 17);
  if ((first & 1) === 0 || ((first >> 1) & 7) <= needed) return bytes;
  return Buffer.concat([Buffer.of((first & 0xf1) | (needed << 1)), bytes.subarray(1)]);
}
