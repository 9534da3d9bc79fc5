import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { type MiddlewareFunction, Priority } from '../../http/middleware.js';
import { copyOf } from '../../http/response.js';
import { contentTypeOf, payloadOf } from '../../http/to-response.js';

const KIB = 1024;
const SLICES_A_SECOND = 10;

/** Sends a body at no more than `kbps` KiB a second. One that fits into a single slice is left as it is. */
export function throttling(kbps: number): MiddlewareFunction {
  const bytesASecond = kbps * KIB;
  const slice = Math.ceil(bytesASecond / SLICES_A_SECOND);

  async function* paced(chunks: AsyncIterable<string | Uint8Array> | Iterable<Uint8Array>) {
    let due = 0;
    for await (const chunk of chunks) {
      const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
      for (let start = 0; start < bytes.length; start += slice) {
        const piece = bytes.subarray(start, start + slice);
        const now = performance.now();
        if (due > now) await sleep(due - now);
        due = Math.max(due, now) + (piece.length / bytesASecond) * 1000;
        yield piece;
      }
    }
  }

  const throttle: MiddlewareFunction = async (request, next) => {
    const response = await next();
    const payload = request.isCli || request.method === 'HEAD' ? undefined : payloadOf(response);
    if (payload === undefined) return response;
    const length = payload instanceof Readable ? undefined : Buffer.byteLength(payload);
    if (length !== undefined && length <= slice) return response;

    const slow = copyOf(response).header('content-type', contentTypeOf(response));
    slow.body = paced(payload instanceof Readable ? payload : [Buffer.from(payload)]);
    return length === undefined ? slow : slow.header('content-length', length);
  };
  // Outside the user's middleware, which should see the body itself.
  return Object.assign(throttle, { priority: Priority.FRAMEWORK });
}
