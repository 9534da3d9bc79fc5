import type { EventEmitter } from 'node:events';
import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { multipart } from 'formidable';
import { type HttpError, isHttpError } from '../http-error.js';
import type { Limits } from '../limits.js';
import { charsetOf, decoderFor } from './charset.js';
import { parametersOf } from './header-parameters.js';
import { type KoaBodyOptions, koaBodyParser } from './koa-body.js';
import { type PartHead, readPartHead, unsupportedTransfer } from './part-head.js';
import { malformed, overLimit } from './refusals.js';

/** What a form consists of, in order. `bytes` belong to the last `file`. */
export type Piece =
  | { readonly kind: 'field'; readonly name: string; readonly value: string }
  | { readonly kind: 'file'; readonly head: PartHead }
  | { readonly kind: 'bytes'; readonly chunks: Buffer[] };

type Part = EventEmitter & { headers: Record<string, string | undefined> };

const SLICE = 2 ** 16;

/**
 * Takes a multipart form apart, and reads no further than its caller does. koa-body finds the parts; their content is
 * handled here, since formidable tells files from fields by their Content-Type, and leaves files behind on errors.
 */
export async function* piecesOf(
  chunks: AsyncIterable<Buffer> | Iterable<Buffer>,
  contentType: string,
  limits: Limits,
): AsyncIterable<Piece> {
  const boundary = parametersOf(contentType).get('boundary');
  if (!boundary) throw malformed('The Content-Type of a multipart form needs a boundary.');
  const collector = new Collector(charsetOf(contentType), limits);
  const feed = new Readable({ read() {} });
  let isComplete = false;
  splitter((part) => collector.add(part))(feed, `multipart/form-data; boundary="${boundary}"`).then(
    () => (isComplete = true),
    (error: unknown) => collector.fail(error),
  );

  let received = 0;
  for await (const chunk of chunks) {
    for (let start = 0; start < chunk.length; start += SLICE) {
      const slice = chunk.subarray(start, start + SLICE);
      received += slice.length;
      feed.push(slice);
      // The parser pauses at each part, but never for I/O: by the next turn it has told all that it can.
      await setImmediate();
      // This bounds the fields, and with them what formidable does not: part headers, preamble and epilogue.
      if (received - collector.fileBytes > limits.body) throw overLimit('body', limits);
      yield* collector.flush();
    }
  }
  if (received > 0 && !isComplete) throw malformed('The multipart form ends before its closing boundary.');
}

function splitter(onPart: (part: Part) => void) {
  // Other plugins would claim a body whose boundary contains "json". And the search for a file name takes quadratic time.
  const plugin = (form: object, options: object) =>
    multipart.call(Object.assign(form, { _getFileName: () => null }), form as never, options);
  // As "binary", headers arrive byte for byte, also if a chunk ends inside a character.
  const formidable = { encoding: 'binary', enabledPlugins: [plugin], onPart };
  return koaBodyParser({ multipart: true, formidable: formidable as unknown as KoaBodyOptions['formidable'] });
}

/** Turns the parser's events into pieces. An error waits for `flush`: thrown into the parser, it would end the process. */
class Collector {
  fileBytes = 0;
  readonly #charset: string | undefined;
  readonly #limits: Limits;
  readonly #pieces: Piece[] = [];
  readonly #counts = { fields: 0, files: 0 };
  #failure: HttpError | undefined;

  constructor(charset: string | undefined, limits: Limits) {
    this.#charset = charset;
    this.#limits = limits;
  }

  add(part: Part): void {
    try {
      const head = readPartHead(part.headers, this.#charset);
      if (head.filename === undefined) this.#addField(part, head);
      else this.#addFile(part, head);
    } catch (error) {
      this.fail(error);
    }
  }

  fail(error: unknown): void {
    if (isHttpError(error)) this.#failure ??= error;
    // This is how formidable refuses a Content-Transfer-Encoding.
    else if ((error as { httpCode?: number }).httpCode === 501) this.#failure ??= unsupportedTransfer();
    else this.#failure ??= malformed('The body is not a valid multipart form.', error);
  }

  *flush(): Iterable<Piece> {
    yield* this.#pieces.splice(0);
    if (this.#failure) throw this.#failure;
  }

  #addField(part: Part, { name, type }: PartHead): void {
    this.#count('fields');
    const decode = decoderFor(charsetOf(type) ?? this.#charset);
    const chunks: Buffer[] = [];
    part.on('data', (chunk: Buffer) => chunks.push(chunk));
    part.on('end', () => this.#push({ kind: 'field', name, value: decode(Buffer.concat(chunks)) }));
  }

  #addFile(part: Part, head: PartHead): void {
    let hasBegun = false;
    const begin = () => {
      hasBegun = true;
      this.#count('files');
      this.#push({ kind: 'file', head });
    };
    // A file input that was left blank sends a part with neither a file name nor content.
    if (head.filename !== '') begin();
    part.on('data', (chunk: Buffer) => {
      if (!hasBegun) begin();
      this.fileBytes += chunk.length;
      if (this.fileBytes > this.#limits.fileSize) this.fail(overLimit('fileSize', this.#limits));
      const last = this.#pieces.at(-1);
      if (last?.kind === 'bytes' && !this.#failure) last.chunks.push(chunk);
      else this.#push({ kind: 'bytes', chunks: [chunk] });
    });
  }

  #count(limit: 'fields' | 'files'): void {
    if (++this.#counts[limit] > this.#limits[limit]) this.fail(overLimit(limit, this.#limits));
  }

  #push(piece: Piece): void {
    if (!this.#failure) this.#pieces.push(piece);
  }
}
