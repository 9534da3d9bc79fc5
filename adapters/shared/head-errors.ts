import type { ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';

type Writers = Record<'write' | 'end', (...args: unknown[]) => unknown>;

/**
 * Calls `fail` if writing the head throws while a stream is piped to `res`, as a `writeHead` hook of other middleware
 * may. That happens in a listener of the stream, where an error would end the process.
 */
export function catchHeadErrors(res: ServerResponse, fail: (error: unknown) => void): void {
  res.once('pipe', (source: Readable) => {
    const writers = res as unknown as Writers;
    let hasFailed = false;
    for (const name of ['write', 'end'] as const) {
      const original = writers[name];
      writers[name] = (...args) => {
        if (res.headersSent) return original.apply(res, args);
        try {
          return original.apply(res, args);
        } catch (error) {
          // If the error page fails too, there is nothing left to send.
          if (hasFailed) return res.destroy();
          hasFailed = true;
          source.unpipe(res);
          fail(error);
          return false;
        }
      };
    }
  });
}
