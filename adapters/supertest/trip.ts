import { STATUS_CODES } from 'node:http';
import type { Extras } from '../../src/http/response.js';
import type { SessionView } from './session-view.js';

/** One request, as it is sent. */
export interface Sent {
  readonly method: string;
  readonly url: URL;
  /** By lower-case name. */
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Buffer | undefined;
}

/** What came back, and what the server knew besides. */
export interface Received {
  readonly status: number;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly body: Buffer;
  readonly view?: Extras['view'];
  /** Set if the request opened its session. */
  readonly session?: SessionView | undefined;
  /** What reached the host's error handling. */
  readonly error?: unknown;
}

export interface Trip {
  readonly sent: Sent;
  readonly received: Received;
}

const MOST_SHOWN = 2000;

/** The requests and responses, for the message of a failed assertion. */
export function transcript(trips: readonly Trip[]): string {
  const texts = trips.map(({ sent, received }) => {
    const { method, url } = sent;
    const { status, error } = received;
    return [
      message('>', `${method} ${url.pathname}${url.search}`, sent),
      message('<', `${status} ${STATUS_CODES[status] ?? ''}`, received),
      ...(error === undefined
        ? []
        : [`The app threw ${error instanceof Error ? error.stack : String(error as string)}`]),
    ].join('\n\n');
  });
  return texts.join('\n\n');
}

function message(mark: string, firstLine: string, { headers, body }: Sent | Received): string {
  const lines = Object.entries(headers).flatMap(([name, values]) =>
    [values].flat().map((value) => `${name}: ${value}`),
  );
  const content = body?.length ? ['', ...excerpt(body).split(/\r?\n/)] : [];
  return [firstLine, ...lines, ...content].map((line) => `${mark} ${line}`.trimEnd()).join('\n');
}

function excerpt(body: Buffer): string {
  const start = body.subarray(0, MOST_SHOWN);
  if (start.some((byte) => byte < 9 || (byte > 13 && byte < 32))) return `(${body.length} bytes of binary data)`;
  return start.toString() + (body.length > MOST_SHOWN ? `… (${body.length} bytes in all)` : '');
}
