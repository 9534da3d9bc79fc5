import { AssertionError } from 'node:assert';
import type { LiveBody } from './round-trip.js';
import type { TestResponse } from './test-response.js';

/** A server-sent event as a client receives it. It has only the fields that the server sent with it. */
export interface ReceivedEvent {
  /** The text of the event, as a browser gets it. Parse it if it is JSON. */
  readonly data?: string;
  /** The event's type. */
  readonly event?: string;
  /** The event's id. */
  readonly id?: string;
  /** The reconnection delay in milliseconds. */
  readonly retry?: number;
}

/**
 * An open stream of server-sent events. Heartbeats are skipped. Leaving a `for await` loop closes the stream.
 *
 * @example
 * const events = await client.get('/departures').events();
 * await client.post('/flights/7/depart');
 * assert.deepEqual(await events.take(1), [{ event: 'departure', data: '7' }]);
 * await events.close();
 */
export class EventReader implements AsyncIterable<ReceivedEvent> {
  /** The status and headers of the response. Its body is empty. */
  readonly response: TestResponse;
  readonly #body: LiveBody;
  readonly #events: AsyncGenerator<ReceivedEvent, void>;

  /** @internal */
  constructor(response: TestResponse, body: LiveBody) {
    this.response = response;
    this.#body = body;
    this.#events = parseEvents(linesOf(body));
  }

  /** Waits for the next `count` events. Rejects with an `AssertionError` if the stream ends before that. */
  async take(count: number): Promise<ReceivedEvent[]> {
    const events: ReceivedEvent[] = [];
    while (events.length < count) {
      const { done, value } = await this.#events.next();
      if (done) throw new AssertionError({ message: `Expected ${count} events, but got only ${events.length}.` });
      events.push(value);
    }
    return events;
  }

  /** Disconnects, as a browser does when its page closes. */
  close(): Promise<void> {
    return this.#body.close();
  }

  /** Yields each event until the server ends the stream. */
  async *[Symbol.asyncIterator](): AsyncGenerator<ReceivedEvent, void> {
    try {
      yield* this.#events;
    } finally {
      await this.close();
    }
  }
}

async function* linesOf(body: LiveBody): AsyncGenerator<string> {
  const decoder = new TextDecoder();
  let rest = '';
  let endedInCr = false;
  for (let chunk = await body.read(); chunk !== undefined; chunk = await body.read()) {
    const text = decoder.decode(chunk, { stream: true });
    const lines = (rest + (endedInCr ? text.replace(/^\n/, '') : text)).split(/\r\n?|\n/);
    endedInCr = text.endsWith('\r');
    rest = lines.pop()!;
    yield* lines;
  }
}

async function* parseEvents(lines: AsyncIterable<string>): AsyncGenerator<ReceivedEvent, void> {
  let event: { -readonly [Field in keyof ReceivedEvent]: ReceivedEvent[Field] } = {};
  for await (const line of lines) {
    const [, field, value = ''] = /^([^:]*)(?:: ?(.*))?$/s.exec(line)!;
    if (field === 'data') event.data = event.data === undefined ? value : `${event.data}\n${value}`;
    else if (field === 'event' || field === 'id') event[field] = value;
    else if (field === 'retry' && /^\d+$/.test(value)) event.retry = Number(value);
    else if (line === '' && Object.keys(event).length > 0) {
      yield event;
      event = {};
    }
  }
}
