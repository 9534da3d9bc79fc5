import type { EventEmitter } from 'node:events';
import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { multipart } from 'formidable';
import { malformed } from './errors.js';
import { type KoaBodyOptions, koaBodyParser } from './koa-body.js';
import { type PartHeaders, unsupportedTransfer } from './part-head.js';

/**
 * A segment of a multipart body: either content of a part, or framing (boundaries, headers, preamble and epilogue).
 * `partHeaders` is set on the frame that completes a part's headers.
 */
export type MultipartSegment =
  | { readonly kind: 'content'; readonly bytes: Buffer; readonly isLast: boolean }
  | { readonly kind: 'frame'; readonly size: number; readonly partHeaders?: PartHeaders | undefined };

const BLANK_LINE = '\r\n\r\n';
/** RFC 2046 lets spaces and tabs follow a boundary. */
const MAX_PADDING = 1000;
/**
 * Matches the part headers that RFC 7578 says to ignore. They are stripped, because formidable rejects a header name
 * that contains a digit.
 */
const OTHER_HEADER = /\r\n(?!content-(?:disposition|type|transfer-encoding):)[\w!#$%&'*+.^`|~-]+:[^\r\n]*/gi;

/**
 * Splits a multipart body into segments. Boundaries and headers are parsed by formidable, through koa-body. Part
 * content bypasses formidable, which nearly stalls on a file full of carriage returns and would write temporary files
 * that nothing deletes.
 */
export class PartSplitter {
  readonly #delimiter: Buffer;
  readonly #feed = new Readable({ read() {} });
  #state: 'preamble' | 'headers' | 'content' | 'epilogue' = 'preamble';
  /** Bytes that cannot be classified until more arrive. Starts as CRLF, because the first delimiter lacks one. */
  #pending: Buffer = Buffer.from('\r\n');
  /** The header text received so far for the next part. */
  #head = '';
  #opened: PartHeaders | undefined;
  #failure: Error | undefined;

  constructor(boundary: string) {
    this.#delimiter = Buffer.from(`\r\n--${boundary}`);
    // Enable only the multipart plugin: the others would claim a body whose boundary contains "json". Also disable
    // formidable's file name parsing, which takes quadratic time.
    const plugin = (form: object, options: object) =>
      multipart.call(Object.assign(form, { _getFileName: () => null }), form as never, options);
    // The "binary" encoding preserves header bytes, even if a chunk ends in the middle of a character.
    const formidable = { encoding: 'binary', enabledPlugins: [plugin], onPart: this.#open.bind(this) };
    const parse = koaBodyParser({ multipart: true, formidable: formidable as unknown as KoaBodyOptions['formidable'] });
    parse(this.#feed, `multipart/form-data; boundary="${boundary}"`).catch((error: { httpCode?: number }) => {
      this.#failure = error.httpCode === 501 ? unsupportedTransfer() : invalid(error);
    });
  }

  async *write(chunk: Buffer): AsyncIterable<MultipartSegment> {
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

  /** Throws a 400 if the closing boundary has not been seen. */
  end(): void {
    if (this.#state !== 'epilogue') throw malformed('The multipart form ends before its closing boundary.');
  }

  /** Removes and returns the pending bytes before `end`. A negative index counts from the end. */
  #shift(end: number): Buffer {
    const bytes = this.#pending.subarray(0, end);
    this.#pending = this.#pending.subarray(bytes.length);
    return bytes;
  }

  /** Finds the next delimiter. If none is complete yet, `size` is absent and `at` is where one could start. */
  #findDelimiter(): { at: number; size?: number; isClosing?: boolean } {
    const pending = this.#pending;
    for (let at = -1; (at = pending.indexOf(this.#delimiter, at + 1)) >= 0; ) {
      const after = at + this.#delimiter.length;
      let end = after;
      while (pending[end] === 0x20 || pending[end] === 0x09) if (++end - after > MAX_PADDING) throw invalid();
      const next = pending.toString('latin1', end, end + 2);
      if (next.length < 2) return { at };
      if (next === '\r\n') return { at, size: end - at };
      if (next === '--' && end === after) return { at, size: end + 2 - at, isClosing: true };
    }
    return { at: 1 - this.#delimiter.length };
  }

  /** Feeds formidable a delimiter followed by `text`. */
  async #parse(text: string, size: number): Promise<MultipartSegment> {
    this.#feed.push(Buffer.concat([this.#delimiter, Buffer.from(text, 'latin1')]));
    // formidable pauses at each part but does no I/O, so it has emitted all its events by the next event loop turn.
    await setImmediate();
    if (this.#failure) throw this.#failure;
    const partHeaders = this.#opened;
    this.#opened = undefined;
    if (this.#state === 'headers') throw invalid();
    return { kind: 'frame', size, partHeaders };
  }

  /**
   * Called by formidable for each part. formidable also ends the headers at a line without a colon. That is the only
   * way it can see content or a second part here, so both mean that the form is malformed.
   */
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
