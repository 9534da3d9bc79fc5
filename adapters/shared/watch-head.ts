import type { ServerResponse } from 'node:http';
import type { Exchange } from '../../src/http/exchange.js';
import type { SentHead } from '../../src/http/sent-head.js';

/**
 * Resolves to the head of a response once it is written, or to `undefined` if the response ends without one.
 *
 * Middleware such as compression and express-session sets headers from inside `writeHead`, so they are read after it
 * has returned. Waiting for the end of the response instead would wait for the slowest client.
 */
export function watchHead(res: ServerResponse, exchange: Exchange): Promise<SentHead | undefined> {
  return new Promise((resolve) => {
    const settle = () =>
      resolve(exchange.hasResponded ? { status: res.statusCode, header: (name) => res.getHeader(name) } : undefined);
    if (exchange.hasResponded) return settle();
    const writeHead = res.writeHead.bind(res) as (...args: unknown[]) => ServerResponse;
    res.writeHead = (...args: unknown[]) => {
      const result = writeHead(...args);
      if (exchange.hasResponded) settle();
      return result;
    };
    exchange.onClose(settle);
  });
}
