import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { type MiddlewareFunction, Priority } from '../../http/middleware.js';
import { cloneResponse } from '../../http/response.js';
import { contentTypeOf, payloadOf } from '../../http/to-response.js';

const KIB = 1024;
const SLICES_PER_SECOND = 10;

/** Limits the response body to `kbps` KiB per second. A body that fits in a single slice is sent unthrottled. */
export function throttleMiddleware(kbps: number): MiddlewareFunction {
  const bytesPerSecond = kbps * KIB;
  const slice = Math.ceil(bytesPerSecond / SLICES_PER_SECOND);

  async function* paced(chunks: AsyncIterable<string | Uint8Array> | Iterable<Uint8Array>) {
    let due = 0;
    for await (const chunk of chunks) {
      const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
      for (let start = 0; start < bytes.length; start += slice) {
        const piece = bytes.subarray(start, start + slice);
        const now = performance.now();
        if (due > now) await sleep(due - now);
        due = Math.max(due, now) + (piece.length / bytesPerSecond) * 1000;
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

    const slow = cloneResponse(response).header('content-type', contentTypeOf(response));
    slow.body = paced(payload instanceof Readable ? payload : [Buffer.from(payload)]);
    return length === undefined ? slow : slow.header('content-length', length);
  };
  // Run outside the app's middleware, so that it sees the original body and not the throttled stream.
  return Object.assign(throttle, { priority: Priority.FRAMEWORK });
}
