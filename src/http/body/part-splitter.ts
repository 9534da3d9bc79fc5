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
/** RFC 2046 lets spaces and tabs follow a boundary. */
const MOST_PADDING = 1000;
/** RFC 7578 says to ignore these, and formidable would refuse one with a digit in its name. */
const OTHER_HEADER = /\r\n(?!content-(?:disposition|type|transfer-encoding):)[\w!#$%&'*+.^`|~-]+:[^\r\n]*/gi;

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
  /** The headers of the next part, as far as they have come. */
  #head = '';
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
    parse(this.#feed, `multipart/form-data; boundary="${boundary}"`).catch((error: { httpCode?: number }) => {
      this.#failure = error.httpCode === 501 ? unsupportedTransfer() : invalid(error);
    });
  }

  async *write(chunk: Buffer): AsyncIterable<Stretch> {
    this.#pending = Buffer.concat([this.#pending, chunk]);
    for (let hasMore = true; hasMore; ) {
      if (this.#state === 'epilogue') return yield { kind: 'frame', size: this.#shift(Infinity).length };
      if (this.#state === 'headers') {
        const end = this.#pending.indexOf(BLANK_LINE);
        hasMore = end >= 0;
        const bytes = this.#shift(hasMore ? end + BLANK_LINE.length : 1 - BLANK_LINE.length);
        this.#head += bytes.toString('latin1');
        yield { kind: 'frame', size: bytes.length };
        if (hasMore) yield await this.#parse(this.#head.replace(OTHER_HEADER, ''), 0);
      } else {
        const { at, size, isClosing } = this.#findDelimiter();
        hasMore = size !== undefined;
        const bytes = this.#shift(at);
        yield this.#state === 'content'
          ? { kind: 'content', bytes, isLast: hasMore }
          : { kind: 'frame', size: bytes.length };
        if (size === undefined) return;
        this.#shift(size);
        this.#head = '';
        this.#state = isClosing ? 'epilogue' : 'headers';
        yield isClosing ? await this.#parse('--', size) : { kind: 'frame', size };
      }
    }
  }

  /** Throws unless the body has had its closing boundary. */
  end(): void {
    if (this.#state !== 'epilogue') throw malformed('The multipart form ends before its closing boundary.');
  }

  /** Takes pending bytes up to an index, which counts from the end if it is negative. */
  #shift(end: number): Buffer {
    const bytes = this.#pending.subarray(0, end);
    this.#pending = this.#pending.subarray(bytes.length);
    return bytes;
  }

  /** Without a `size` there is no whole delimiter yet, and `at` is where one could begin. */
  #findDelimiter(): { at: number; size?: number; isClosing?: boolean } {
    const pending = this.#pending;
    for (let at = -1; (at = pending.indexOf(this.#delimiter, at + 1)) >= 0; ) {
      const after = at + this.#delimiter.length;
      let end = after;
      while (pending[end] === 0x20 || pending[end] === 0x09) if (++end - after > MOST_PADDING) throw invalid();
      const next = pending.toString('latin1', end, end + 2);
      if (next.length < 2) return { at };
      if (next === '\r\n') return { at, size: end - at };
      if (next === '--' && end === after) return { at, size: end + 2 - at, isClosing: true };
    }
    return { at: 1 - this.#delimiter.length };
  }

  /** Shows the parser a delimiter, and what follows it. */
  async #parse(text: string, size: number): Promise<Stretch> {
    this.#feed.push(Buffer.concat([this.#delimiter, Buffer.from(text, 'latin1')]));
    // The parser pauses at each part, but never for I/O: by the next turn it has told all that it can.
    await setImmediate();
    if (this.#failure) throw this.#failure;
    const opens = this.#opened;
    this.#opened = undefined;
    if (this.#state === 'headers') throw invalid();
    return { kind: 'frame', size, opens };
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
