import { CallSite } from '../common/call-site.js';
import { aDuration, type Duration, toMilliseconds } from '../common/duration.js';
import { describe } from '../common/errors.js';
import { checkOptions, rule, shape, withMethods } from '../common/options.js';
import { throwAt } from '../common/throw-at.js';
import { type EventIterable, EventStream, isEventIterable } from './event-stream.js';
import { EXCHANGE } from './request.js';
import { HttpResponse } from './response.js';
import { serverClosing } from './server-closing.js';
import { withCompletion } from './to-response.js';

/** Options for {@link sse}. */
export interface SseOptions {
  /**
   * How long the stream may be silent before a comment is sent, so that proxies keep the connection open. Defaults to
   * `'15s'`. `false` sends none.
   */
  heartbeat?: Exclude<Duration, Date> | false | undefined;
  /**
   * Ends the stream cleanly when it aborts, and a browser then reconnects. By default, the stream of a GET request ends
   * when `server.close()` is called. With a signal, you choose the moment.
   */
  signal?: AbortSignal | undefined;
}

const MAX_TIMER = 2 ** 31 - 1;

const sseOptions = shape<SseOptions>({
  heartbeat(value, path) {
    if (value === false) return;
    aDuration(value, path);
    const length = typeof value === 'string' ? toMilliseconds(value as Duration) : 0;
    rule("false, or a duration from '1ms' to '24d'", () => length >= 1 && length <= MAX_TIMER)(value, path);
  },
  signal: withMethods(['addEventListener', 'throwIfAborted'], 'an AbortSignal'),
});

/**
 * Responds with server-sent events. The headers leave at once, and each event as soon as `source` yields it. The source
 * is asked for an event only when the client can take one, and is closed when the client leaves. It may also be a
 * function that returns the iterable. That function gets a signal that aborts when the stream ends, for any reason.
 *
 * @throws `E_INVALID_EVENT_SOURCE` if `source` is neither an iterable nor a function, and `E_UNKNOWN_OPTION` or
 * `E_INVALID_OPTION` for a bad option.
 * @example
 * router.get('/departures', () =>
 *   sse(async function* (signal) {
 *     for await (const [flight] of on(tower, 'departure', { signal })) yield { event: 'departure', data: flight };
 *   }),
 * );
 */
export function sse(
  source: EventIterable | ((signal: AbortSignal) => EventIterable),
  options: SseOptions = {},
): HttpResponse {
  checkOptions(options, sseOptions);
  if (typeof source !== 'function' && !isEventIterable(source)) {
    const problem = `sse takes an async iterable of events, or a function that returns one, not ${describe(source)}.`;
    throwAt('E_INVALID_EVENT_SOURCE', problem, new CallSite());
  }
  const { heartbeat = '15s' } = options;
  const head = new HttpResponse(200, undefined, {
    'content-type': 'text/event-stream; charset=utf-8',
    // `no-transform` keeps compressors from buffering events, and X-Accel-Buffering does the same for nginx.
    'cache-control': 'no-cache, no-transform',
    'x-accel-buffering': 'no',
  });
  return withCompletion(head, (response, request) => {
    const exchange = request[EXCHANGE];
    const { req } = exchange.native;
    // Only a GET reconnects. Any other stream is an answer that would be lost, so a closing server lets it finish.
    const signal = options.signal ?? (exchange.method === 'GET' ? serverClosing(req) : undefined);
    // A browser would otherwise reconnect over the same connection, which a server that is closing still serves. The
    // header is not the default, because with it Node's fetch takes a stream that is cut off for one that has ended.
    if (signal && req?.httpVersionMajor === 1) {
      if (options.signal) response.headers.connection = 'close';
      else exchange.onClose(() => signal.aborted && req.socket.destroySoon());
    }
    response.body = new EventStream(source, {
      heartbeat: heartbeat === false ? undefined : toMilliseconds(heartbeat),
      signal,
      report: (error) => exchange.report(error),
    });
  });
}
