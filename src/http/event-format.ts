import { BothwaysError, describe } from '../common/errors.js';
import { isRecord } from '../common/options.js';
import { isHtml } from './html.js';

/**
 * One event for `sse`.
 *
 * @example
 * sse(async function* () {
 *   for await (const flight of departures) yield { event: 'departure', id: flight.id, data: flight };
 * });
 */
export interface ServerSentEvent {
  /** The content. A string or an `html` result is sent as it is, line breaks included, and anything else as JSON. */
  data?: unknown;
  /** The type that the browser listens for. Defaults to `'message'`. */
  event?: string | undefined;
  /** The value that a browser sends in the `Last-Event-ID` header when it reconnects. */
  id?: string | number | undefined;
  /** How many milliseconds a browser waits before it reconnects. */
  retry?: number | undefined;
}

/** A comment, which clients ignore. */
export const HEARTBEAT = ':\n\n';

/** Whether a Content-Type is that of server-sent events, which must leave one by one and may never end. */
export function isEventStream(contentType: unknown): boolean {
  return typeof contentType === 'string' && /^text\/event-stream\b/i.test(contentType);
}

const FIELDS = ['data', 'event', 'id', 'retry'];

/** Writes an event in the `text/event-stream` format of the HTML standard. */
export function formatEvent(value: unknown): string {
  if (!isRecord(value)) throw invalidEvent(`yielded ${describe(value)}`);
  const { data, event, id, retry } = value as ServerSentEvent;
  const stray = data === undefined ? Object.keys(value).find((key) => !FIELDS.includes(key)) : undefined;
  if (stray !== undefined) throw invalidEvent(`yielded an object with "${stray}" and no "data"`);
  if (retry !== undefined && !(Number.isSafeInteger(retry) && retry >= 0))
    throw invalidEvent(`yielded a retry of ${describe(retry)}, which is no whole number of milliseconds`);

  let text = '';
  if (event != null) text += `event: ${oneLine(event)}\n`;
  if (id != null) text += `id: ${oneLine(id)}\n`;
  if (retry !== undefined) text += `retry: ${retry}\n`;
  // A browser drops an event that has no data line, so a named event gets an empty one.
  if (data !== undefined || event != null) {
    const content = typeof data === 'string' || isHtml(data) ? data.toString() : (JSON.stringify(data) ?? '');
    text += `data: ${content.replace(/\r\n?|\n/g, '\ndata: ')}\n`;
  }
  return `${text}\n`;
}

/** A line break would start another field, and a browser ignores an id with a NUL. */
function oneLine(value: string | number): string {
  return String(value).replace(/[\r\n\0]+/g, ' ');
}

function invalidEvent(problem: string): BothwaysError {
  return new BothwaysError('E_INVALID_EVENT', `The source of sse ${problem}. Yield { data, event, id, retry }.`);
}
