import { STATUS_CODES } from 'node:http';
import type { Extras } from '../../src/http/response.js';
import type { SessionSnapshot } from './session-snapshot.js';

/** A request as it was sent, including the default headers. */
export interface SentRequest {
  readonly method: string;
  readonly url: URL;
  /** Keyed by lower-case name. */
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Buffer | undefined;
}

/** The body of a response that is still arriving. */
export interface LiveBody {
  /** Resolves to the next chunk, or to `undefined` at the end. */
  read(): Promise<Buffer | undefined>;
  close(): Promise<void>;
}

/** A response, plus server-side details that assertions need. */
export interface ReceivedResponse {
  readonly status: number;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly body: Buffer;
  /** Set instead of `body` for an event stream that the test reads as it arrives. */
  readonly live?: LiveBody | undefined;
  readonly view?: Extras['view'];
  /** Set if the request opened its session. */
  readonly session?: SessionSnapshot | undefined;
  /** The error that reached the host's error handling, if any. */
  readonly error?: unknown;
}

export interface RoundTrip {
  readonly sent: SentRequest;
  readonly received: ReceivedResponse;
}

const MAX_BYTES_SHOWN = 2000;

/** Formats the requests and responses for the message of a failed assertion. */
export function transcript(trips: readonly RoundTrip[]): string {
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

function message(mark: string, firstLine: string, { headers, body }: SentRequest | ReceivedResponse): string {
  const lines = Object.entries(headers).flatMap(([name, values]) =>
    [values].flat().map((value) => `${name}: ${value}`),
  );
  const content = body?.length ? ['', ...excerpt(body).split(/\r?\n/)] : [];
  return [firstLine, ...lines, ...content].map((line) => `${mark} ${line}`.trimEnd()).join('\n');
}

function excerpt(body: Buffer): string {
  const start = body.subarray(0, MAX_BYTES_SHOWN);
  if (start.some((byte) => byte < 9 || (byte > 13 && byte < 32))) return `(${body.length} bytes of binary data)`;
  return start.toString() + (body.length > MAX_BYTES_SHOWN ? `… (${body.length} bytes in all)` : '');
}
