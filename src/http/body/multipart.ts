import type { Limits } from '../limits.js';
import { ByteCollector } from './byte-collector.js';
import { charsetOf, decoderFor } from './charset.js';
import { malformed, overLimit } from './errors.js';
import type { FieldEntry } from './fields.js';
import { parametersOf } from './header-parameters.js';
import { invalidForm, type PartHead, readPartHead } from './part-head.js';

/** Receives the files of a form. The bytes of a `write` belong to the file that began last. */
export interface FileSink {
  begin(head: PartHead): void;
  write(bytes: Buffer): void;
  /** Returns what must be awaited before more of the form is read, if the sink has fallen behind. */
  takeBacklog?(): Promise<void> | undefined;
}

const CR = 0x0d;
const BLANK_LINE = '\r\n\r\n';
/** RFC 2046 lets spaces and tabs follow a boundary. */
const MAX_PADDING = 1000;
/** How much of a delimiter is searched for. RFC 2046 allows no more, and a longer search could take quadratic time. */
const MAX_SEARCH_LENGTH = 74;

/**
 * Parses a multipart form chunk by chunk, and enforces the limits. It collects the fields, and passes the content of
 * files on without copying it. Everything except that content counts toward the body limit.
 */
export class MultipartParser {
  readonly fields: FieldEntry[] = [];
  readonly #limits: Limits;
  readonly #files: FileSink | undefined;
  readonly #charset: string | undefined;
  readonly #delimiter: Buffer;
  readonly #searched: Buffer;
  /** `body` starts at -2, to offset the line break that `#pending` starts with. */
  readonly #used = { body: -2, fields: 0, files: 0, fileSize: 0 };
  #state: 'empty' | 'preamble' | 'headers' | 'content' | 'epilogue' | 'stopped' = 'empty';
  /** The bytes that are not yet classified. Starts as a line break, because the first delimiter lacks one. */
  #pending: Buffer = Buffer.from('\r\n');
  /** The bytes so far of the current headers, or of the current field. */
  #collected = new ByteCollector();
  #part: PartHead | undefined;
  #hasFileBegun = false;

  /** Without `files`, the parser stops at the first file. */
  constructor(contentType: string, limits: Limits, files?: FileSink) {
    const boundary = parametersOf(contentType).get('boundary');
    if (!boundary || /["\r]/.test(boundary)) throw malformed('The Content-Type of a multipart form needs a boundary.');
    this.#limits = limits;
    this.#files = files;
    this.#charset = charsetOf(contentType);
    this.#delimiter = Buffer.from(`\r\n--${boundary}`, 'latin1');
    this.#searched = this.#delimiter.subarray(0, MAX_SEARCH_LENGTH);
  }

  /** Returns whether the parser wants more. */
  write(chunk: Buffer): boolean {
    if (chunk.length === 0) return true;
    if (this.#state === 'empty') this.#state = 'preamble';
    this.#pending = this.#pending.length === 0 ? chunk : Buffer.concat([this.#pending, chunk]);
    while (this.#advance());
    return this.#state !== 'stopped';
  }

  /** Throws a 400 if the form is incomplete. */
  end(): void {
    if (this.#state === 'epilogue' || this.#state === 'empty' || this.#state === 'stopped') return;
    throw malformed('The multipart form ends before its closing boundary.');
  }

  /** Classifies pending bytes up to the next change of state. Returns false if that needs more input. */
  #advance(): boolean {
    if (this.#state === 'headers') return this.#readHeaders();
    if (this.#state === 'preamble' || this.#state === 'content') return this.#readToDelimiter();
    if (this.#state === 'epilogue') this.#takeCounted(this.#pending.length);
    return false;
  }

  /** The pending bytes start at the line break after a delimiter, so a part without headers also has a blank line. */
  #readHeaders(): boolean {
    const end = this.#pending.indexOf(BLANK_LINE);
    this.#collected.add(this.#takeCounted(end < 0 ? 1 - BLANK_LINE.length : end));
    if (end < 0) return false;
    this.#takeCounted(BLANK_LINE.length);
    this.#part = readPartHead(this.#takeCollected().toString('latin1').split('\r\n').slice(1), this.#charset);
    this.#hasFileBegun = false;
    this.#state = 'content';
    return true;
  }

  #readToDelimiter(): boolean {
    const { at, size, isClosing } = this.#findDelimiter();
    if (this.#part === undefined) this.#takeCounted(at);
    else if (this.#part.isFile) this.#addToFile(this.#part, this.#take(at));
    else this.#addToField(this.#part, this.#takeCounted(at), size !== undefined);
    if (size === undefined || this.#state === 'stopped') return false;
    this.#takeCounted(size);
    this.#state = isClosing ? 'epilogue' : 'headers';
    return true;
  }

  #addToField({ name, type }: PartHead, bytes: Buffer, isLast: boolean): void {
    this.#collected.add(bytes);
    if (!isLast) return;
    this.#use('fields', 1);
    this.fields.push([name, decoderFor(charsetOf(type) ?? this.#charset)(this.#takeCollected())]);
  }

  #addToFile(head: PartHead, bytes: Buffer): void {
    if (!this.#hasFileBegun) {
      // A file input that was left blank sends a part with an empty file name and no content.
      if (head.filename === '' && bytes.length === 0) return;
      this.#use('files', 1);
      if (this.#files === undefined) return void (this.#state = 'stopped');
      this.#hasFileBegun = true;
      this.#files.begin(head);
    }
    this.#use('fileSize', bytes.length);
    if (bytes.length > 0) this.#files!.write(bytes);
  }

  /** Finds the next delimiter. If none is complete yet, `size` is absent and `at` is where one could start. */
  #findDelimiter(): { at: number; size?: number; isClosing?: boolean } {
    const pending = this.#pending;
    const delimiter = this.#delimiter;
    for (let at = -1; (at = pending.indexOf(this.#searched, at + 1)) >= 0; ) {
      const after = at + delimiter.length;
      if (after > pending.length) break;
      if (delimiter.length > MAX_SEARCH_LENGTH && delimiter.compare(pending, at, after) !== 0) continue;
      let end = after;
      while (pending[end] === 0x20 || pending[end] === 0x09) if (++end - after > MAX_PADDING) throw invalidForm();
      const next = pending.toString('latin1', end, end + 2);
      if (next.length < 2) return { at };
      if (next === '\r\n') return { at, size: end - at };
      if (next === '--' && end === after) return { at, size: end + 2 - at, isClosing: true };
    }
    // A delimiter has one carriage return, at its start. Most chunks have none near their end, and leave nothing over.
    const tail = pending.subarray(1 - delimiter.length);
    const start = tail.lastIndexOf(CR);
    const couldStart = start >= 0 && tail.compare(delimiter, 0, tail.length - start, start) === 0;
    return { at: couldStart ? pending.length - tail.length + start : pending.length };
  }

  /** Removes and returns the pending bytes before `end`. A negative index counts from the end. */
  #take(end: number): Buffer {
    const bytes = this.#pending.subarray(0, end);
    this.#pending = this.#pending.subarray(bytes.length);
    return bytes;
  }

  /** Like `#take`, for bytes that count toward the body limit. */
  #takeCounted(end: number): Buffer {
    const bytes = this.#take(end);
    this.#use('body', bytes.length);
    return bytes;
  }

  #takeCollected(): Buffer {
    const bytes = this.#collected.toBuffer();
    this.#collected = new ByteCollector();
    return bytes;
  }

  #use(limit: 'body' | 'fields' | 'files' | 'fileSize', amount: number): void {
    if ((this.#used[limit] += amount) > this.#limits[limit]) throw overLimit(limit, this.#limits);
  }
}
