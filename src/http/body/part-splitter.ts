import type { EventEmitter } from 'node:events';
import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { multipart } from 'formidable';
import { type KoaBodyOptions, koaBodyParser } from './koa-body.js';
import { type PartHeaders, unsupportedTransfer } from './part-head.js';
import { malformed } from './refusals.js';

/** A stretch of a multipart body: part of a content, or of what lies between. `opens` marks the end of a part's headers. */
export type Stretch =
  | { readonly kind: 'content'; readonly bytes: Buffer; readonly isLast: boolean }
  | { readonly kind: 'frame'; readonly size: number; readonly opens?: PartHeaders | undefined };

const BLANK_LINE = '\r\n\r\n';

/**
 * Splits a multipart body. koa-body reads the boundaries and the headers, but contents go around it: formidable all but
 * stalls on a file that is full of carriage returns, and would store files that nobody removes.
 */
export class PartSplitter {
  readonly #delimiter: Buffer;
  readonly #feed = new Readable({ read() {} });
  #state: 'preamble' | 'headers' | 'content' | 'epilogue' = 'preamble';
  /** What cannot be placed until more has come. The first delimiter has no line break of its own. */
  #pending: Buffer = Buffer.from('\r\n');
  #opened: PartHeaders | undefined;
  #failure: Error | undefined;

  constructor(boundary: string) {
    this.#delimiter = Buffer.from(`\r\n--${boundary}`);
    // Other plugins would claim a body whose boundary contains "json". And the search for a file name is quadratic.
    const plugin = (form: object, options: object) =>
      multipart.call(Object.assign(form, { _getFileName: () => null }), form as never, options);
    // As "binary", headers arrive byte for byte, also if a chunk ends inside a character.
    const formidable = { encoding: 'binary', enabledPlugins: [plugin], onPart: this.#open.bind(this) };
    const parse = koaBodyParser({ multipart: true, formidable: formidable as unknown as KoaBodyOptions['formidable'] });
    parse(this.#feed, `multipart/form-data; boundary="${boundary}"`).then(
      () => (this.#state = 'epilogue'),
      (error: { httpCode?: number }) =>
        (this.#failure = error.httpCode === 501 ? unsupportedTransfer() : invalid(error)),
    );
  }

  async *write(chunk: Buffer): AsyncIterable<Stretch> {
    this.#pending = Buffer.concat([this.#pending, chunk]);
    for (let hasMore = true; hasMore; ) {
      if (this.#state === 'epilogue') return yield { kind: 'frame', size: this.#shift(Infinity).length };
      if (this.#state === 'headers') {
        const end = this.#pending.indexOf(BLANK_LINE);
        hasMore = end >= 0;
        yield await this.#parse(this.#shift(hasMore ? end + BLANK_LINE.length : 1 - BLANK_LINE.length));
      } else {
        const end = this.#findDelimiter();
        hasMore = end >= 0;
        const bytes = this.#shift(hasMore ? end : -1 - this.#delimiter.length);
        yield this.#state === 'content'
          ? { kind: 'content', bytes, isLast: hasMore }
          : { kind: 'frame', size: bytes.length };
        if (hasMore) this.#state = 'headers';
      }
    }
  }

  /** Throws unless the body has had its closing boundary. */
  async end(): Promise<void> {
    if (this.#state === 'headers') await this.#parse(this.#pending);
    if (this.#state !== 'epilogue') throw malformed('The multipart form ends before its closing boundary.');
  }

  /** Takes pending bytes up to an index, which counts from the end if it is negative. */
  #shift(end: number): Buffer {
    const bytes = this.#pending.subarray(0, end);
    this.#pending = this.#pending.subarray(bytes.length);
    return bytes;
  }

  #findDelimiter(): number {
    const pending = this.#pending;
    for (let at = -1; (at = pending.indexOf(this.#delimiter, at + 1)) >= 0; ) {
      const after = at + this.#delimiter.length;
      const next = pending.toString('latin1', after, after + 2);
      if (next === '\r\n' || next === '--') return at;
    }
    return -1;
  }

  async #parse(bytes: Buffer): Promise<Stretch> {
    this.#feed.push(bytes);
    // The parser pauses at each part, but never for I/O: by the next turn it has told all that it can.
    await setImmediate();
    if (this.#failure) throw this.#failure;
    const opens = this.#opened;
    this.#opened = undefined;
    return { kind: 'frame', size: bytes.length, opens };
  }

  /** formidable also ends headers at a line without a colon. Only then can it get to see content, or a second part. */
  #open(part: EventEmitter & { headers: PartHeaders }): void {
    if (this.#opened) this.#failure = invalid();
    part.on('data', () => (this.#failure = invalid()));
    this.#opened = part.headers;
    this.#state = 'content';
  }
}

function invalid(cause?: unknown): Error {
  return malformed('The body is not a valid multipart form.', cause);
}
