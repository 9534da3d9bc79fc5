import type { Limits } from '../limits.js';
import { ByteCollector } from './byte-collector.js';
import { charsetOf, decoderFor } from './charset.js';
import { malformed, overLimit } from './errors.js';
import type { FieldEntry } from './fields.js';
import { parametersOf } from './header-parameters.js';
import { invalidForm, type PartHead, readPartHead } from './part-head.js';

export type FilePart = Omit<PartHead, 'isFile'> & { readonly content: AsyncIterable<Buffer> | Iterable<Buffer> };
/** Receives one file, and may return a promise. It reads all of the content, or none to skip the file. */
export type FileReceiver = (part: FilePart) => unknown;

const CR = 0x0d;
const BLANK_LINE = '\r\n\r\n';
/** RFC 2046 lets spaces and tabs follow a boundary. */
const MAX_PADDING = 1000;
/** How much of a delimiter is searched for. RFC 2046 allows no more, and a longer search could take quadratic time. */
const MAX_SEARCH_LENGTH = 74;

/**
 * Parses a multipart form as it arrives, and enforces the limits. It collects the fields, and passes the content of
 * files on without copying it. Everything except that content counts toward the body limit.
 */
export class MultipartParser {
  readonly #limits: Limits;
  readonly #charset: string | undefined;
  readonly #delimiter: Buffer;
  readonly #chunks: AsyncIterator<Buffer> | Iterator<Buffer>;
  /** `body` starts at -2, to offset the line break that `#pending` starts with. */
  readonly #used = { body: -2, fields: 0, files: 0, fileSize: 0 };
  /** The bytes that are received but not yet parsed. Starts as a line break, because the first delimiter lacks one. */
  #pending: Buffer = Buffer.from('\r\n');
  /** Whether the last delimiter was the closing one. */
  #isClosed = false;

  constructor(contentType: string, limits: Limits, chunks: AsyncIterator<Buffer> | Iterator<Buffer>) {
    const boundary = parametersOf(contentType).get('boundary');
    if (!boundary || /["\r]/.test(boundary)) throw malformed('The Content-Type of a multipart form needs a boundary.');
    this.#limits = limits;
    this.#charset = charsetOf(contentType);
    this.#delimiter = Buffer.from(`\r\n--${boundary}`, 'latin1');
    this.#chunks = chunks;
  }

  /** Resolves to the fields. Without `receive`, it stops at the first file. */
  async parse(receive?: FileReceiver): Promise<FieldEntry[]> {
    const fields: FieldEntry[] = [];
    try {
      if (!(await this.#receiveChunk())) return fields;
      // Skip the preamble.
      await this.#readWhole();
      while (!this.#isClosed) {
        const head = await this.#readHead();
        // A file input that was left blank sends a part with an empty file name and no content.
        if (head.filename === '' && (await this.#advance()) === 0) continue;
        if (head.isFile) {
          this.#use('files', 1);
          if (receive === undefined) return fields;
          const content = this.#streamFile();
          await receive({ ...head, content });
          // Skip the content if the receiver has not read it.
          for await (const _ of content);
        } else {
          const bytes = await this.#readWhole();
          this.#use('fields', 1);
          fields.push([head.name, decoderFor(charsetOf(head.type) ?? this.#charset)(bytes)]);
        }
      }
      // Skip the epilogue.
      do this.#take(this.#pending.length, 'body');
      while (await this.#receiveChunk());
      return fields;
    } finally {
      await this.#chunks.return?.();
    }
  }

  /** The pending bytes start at the line break after a delimiter, so a part without headers also has a blank line. */
  async #readHead(): Promise<PartHead> {
    const head = new ByteCollector();
    let end: number;
    while ((end = this.#pending.indexOf(BLANK_LINE)) < 0) {
      head.add(this.#take(1 - BLANK_LINE.length, 'body'));
      if (!(await this.#receiveChunk())) throw unclosedForm();
    }
    head.add(this.#take(end + BLANK_LINE.length, 'body'));
    return readPartHead(head.toBuffer().toString('latin1').split('\r\n').slice(1, -2), this.#charset);
  }

  async #readWhole(): Promise<Buffer> {
    const content = new ByteCollector();
    for (let size: number; (size = await this.#advance()) > 0; ) content.add(this.#take(size, 'body'));
    return content.toBuffer();
  }

  async *#streamFile(): AsyncGenerator<Buffer> {
    for (let size: number; (size = await this.#advance()) > 0; ) yield this.#take(size, 'fileSize');
  }

  /** Resolves to how many pending bytes belong to the current part. If none do, moves past the part's delimiter. */
  async #advance(): Promise<number> {
    do {
      const { at, size, isClosing = false } = findDelimiter(this.#pending, this.#delimiter);
      if (at > 0) return at;
      if (size === undefined) continue;
      this.#take(size, 'body');
      this.#isClosed = isClosing;
      return 0;
    } while (await this.#receiveChunk());
    throw unclosedForm();
  }

  /** Adds a chunk to the pending bytes. Resolves to false at the end of the body. */
  async #receiveChunk(): Promise<boolean> {
    const { done, value } = await this.#chunks.next();
    if (done) return false;
    this.#pending = this.#pending.length === 0 ? value : Buffer.concat([this.#pending, value]);
    return value.length > 0 || this.#receiveChunk();
  }

  /** Removes and returns the pending bytes before `end`, and counts them. A negative index counts from the end. */
  #take(end: number, limit: 'body' | 'fileSize'): Buffer {
    const bytes = this.#pending.subarray(0, end);
    this.#pending = this.#pending.subarray(bytes.length);
    this.#use(limit, bytes.length);
    return bytes;
  }

  #use(limit: 'body' | 'fields' | 'files' | 'fileSize', amount: number): void {
    if ((this.#used[limit] += amount) > this.#limits[limit]) throw overLimit(limit, this.#limits);
  }
}

/** Finds the first delimiter. If none is complete yet, `size` is absent and `at` is where one could start. */
function findDelimiter(bytes: Buffer, delimiter: Buffer): { at: number; size?: number; isClosing?: boolean } {
  const searched = delimiter.length > MAX_SEARCH_LENGTH ? delimiter.subarray(0, MAX_SEARCH_LENGTH) : delimiter;
  for (let at = -1; (at = bytes.indexOf(searched, at + 1)) >= 0; ) {
    const after = at + delimiter.length;
    if (after > bytes.length) break;
    if (searched !== delimiter && delimiter.compare(bytes, at, after) !== 0) continue;
    let end = after;
    while (bytes[end] === 0x20 || bytes[end] === 0x09) if (++end - after > MAX_PADDING) throw invalidForm();
    const next = bytes.toString('latin1', end, end + 2);
    if (next.length < 2) return { at };
    if (next === '\r\n') return { at, size: end - at };
    if (next === '--' && end === after) return { at, size: end + 2 - at, isClosing: true };
  }
  // A delimiter has one carriage return, at its start. Most chunks have none near their end, and leave nothing over.
  const tail = bytes.subarray(1 - delimiter.length);
  const start = tail.lastIndexOf(CR);
  const couldStart = start >= 0 && tail.compare(delimiter, 0, tail.length - start, start) === 0;
  return { at: couldStart ? bytes.length - tail.length + start : bytes.length };
}

function unclosedForm(): Error {
  return malformed('The multipart form ends before its closing boundary.');
}
