import { BothwaysError } from '../../common/errors.js';
import { isRecord } from '../../common/options.js';
import type { Exchange } from '../exchange.js';
import type { Limits } from '../limits.js';
import { isForm, kindOf } from './body-kind.js';
import { charsetOf, decoderFor, decodeText } from './charset.js';
import { compressionOf, decompress } from './content-encoding.js';
import { overLimit } from './errors.js';
import { type FieldEntry, group, nest, splitFields } from './fields.js';
import { leadingFields, receiveForm } from './form-data.js';
import { exposeToHost, hostBytes, hostData, hostFiles, hostHasOnlyBytes } from './host-body.js';
import type { Chunks } from './multipart.js';
import { checkDepth } from './nesting.js';
import { RequestStream } from './request-stream.js';
import type { BodySettings } from './settings.js';
import { UploadFolder } from './upload-folder.js';
import type { UploadedFile, UploadedFiles } from './uploaded-file.js';

interface Parsed {
  readonly data: unknown;
  /** The flat fields of a form that may have files, kept so that fields and files can be nested together. */
  readonly fields?: readonly FieldEntry<unknown>[];
  /** Set if this reader parsed a multipart form. `'skipped'` if the form had files but `uploads` was off. */
  readonly files?: readonly FieldEntry<UploadedFile>[] | 'skipped';
}

// Imported lazily, because both modules load koa-body, which urlencoded forms and raw bodies do not need.
let json: Promise<typeof import('./json.js')> | undefined;
let multipart: Promise<typeof import('./multipart.js')> | undefined;

/**
 * Reads and parses the body of one request, once. All routers in an app share the reader but have their own Exchange,
 * so each method takes the caller's exchange.
 */
export class BodyReader {
  readonly #requestStream: RequestStream;
  #queue: Promise<unknown> = Promise.resolve();
  /** The raw body. `'too large'` if a streamed multipart form exceeded the body limit, so no copy was kept. */
  #bytes: Buffer | 'too large' | undefined;
  #parsing: Promise<Parsed> | undefined;
  #hostFiles: Promise<readonly FieldEntry<UploadedFile>[]> | undefined;

  constructor(exchange: Exchange) {
    this.#requestStream = new RequestStream(exchange);
  }

  raw(exchange: Exchange, limits: Limits): Promise<Buffer> {
    return this.#enqueue(() => this.#readBytes(exchange, limits));
  }

  async data(exchange: Exchange, settings: BodySettings): Promise<unknown> {
    return (await this.#parsed(exchange, settings)).data;
  }

  async files(exchange: Exchange, settings: BodySettings): Promise<UploadedFiles> {
    return nest(await this.#fileEntries(exchange, settings), settings.limits) as UploadedFiles;
  }

  async form(exchange: Exchange, settings: BodySettings): Promise<unknown> {
    const { data, fields = [] } = await this.#parsed(exchange, settings);
    const files = await this.#fileEntries(exchange, settings);
    return files.length === 0 ? data : nest([...fields, ...files], settings.limits);
  }

  async #fileEntries(exchange: Exchange, settings: BodySettings): Promise<readonly FieldEntry<UploadedFile>[]> {
    if (!settings.uploads || kindOf(exchange) !== 'multipart') return [];
    const { files } = await this.#parsed(exchange, settings);
    if (files === 'skipped') {
      throw new BothwaysError(
        'E_BODY_CONSUMED',
        `The files of ${exchange.method} ${exchange.path} are gone: its body was read before the request reached the ` +
          'route with "uploads". Read it in that route, or in its middleware.',
      );
    }
    if (files !== undefined) return files;
    const folder = new UploadFolder(settings.uploads);
    return (this.#hostFiles ??= folder.fill(exchange, () => hostFiles(exchange, folder)));
  }

  /** Returns the form fields that can be read without consuming the stream. */
  async peek(exchange: Exchange, limits: Limits): Promise<unknown> {
    if (this.#parsing) return (await this.#parsing).data;
    return this.#enqueue(async () => {
      if (this.#isParsedByHost(exchange)) return hostData(exchange);
      if (kindOf(exchange) === 'urlencoded') return group(await this.#readUrlencoded(exchange, limits));
      const read = async (chunks: Chunks) => group(await leadingFields(await piecesOf(exchange, chunks, limits)));
      return this.#canStream(exchange)
        ? this.#requestStream.peek(read)
        : read([await this.#readBytes(exchange, limits)]);
    });
  }

  #enqueue<Result>(task: () => Promise<Result>): Promise<Result> {
    const result = this.#queue.then(task);
    this.#queue = result.catch(() => {});
    return result;
  }

  #parsed(exchange: Exchange, settings: BodySettings): Promise<Parsed> {
    return (this.#parsing ??= this.#enqueue(async () => {
      if (this.#isParsedByHost(exchange)) {
        const data = hostData(exchange);
        checkDepth(data, settings.limits);
        // koa-body does not nest the field names of a multipart form, and Express 5 does not nest those of any form.
        if (!isForm(exchange) || !isRecord(data)) return { data };
        const fields = Object.entries(data);
        return { data: nest(fields, settings.limits), fields };
      }
      if (kindOf(exchange) === 'multipart') return this.#parseMultipart(exchange, settings);
      const isUnread = !this.#requestStream.isConsumed;
      const data = await this.#parseWhole(exchange, settings.limits);
      if (isUnread) exposeToHost(exchange, data);
      return { data };
    }));
  }

  #isParsedByHost(exchange: Exchange): boolean {
    return this.#bytes === undefined && this.#requestStream.isConsumed && !hostHasOnlyBytes(exchange);
  }

  #canStream(exchange: Exchange): boolean {
    return this.#bytes === undefined && !this.#requestStream.isConsumed && compressionOf(exchange) === undefined;
  }

  async #readBytes(exchange: Exchange, limits: Limits): Promise<Buffer> {
    // Check the limit again: the bytes may have been read under different limits, before the route was known.
    if (this.#bytes === 'too large' || (this.#bytes?.length ?? 0) > limits.body) throw overLimit('body', limits);
    if (this.#bytes !== undefined) return this.#bytes;
    if (this.#requestStream.isConsumed) return hostBytes(exchange);
    const compression = compressionOf(exchange);
    if (Number(exchange.headers['content-length']) > limits.body) throw overLimit('body', limits);
    const sent = await this.#requestStream.peek(async (chunks) => {
      const buffer = new LimitedBuffer(limits.body);
      for await (const chunk of chunks) if (!buffer.add(chunk)) throw overLimit('body', limits);
      return buffer.bytes!;
    });
    return (this.#bytes = compression && sent.length > 0 ? await decompress(sent, compression, limits) : sent);
  }

  async #readUrlencoded(exchange: Exchange, limits: Limits): Promise<FieldEntry[]> {
    const decode = decoderFor(charsetOf(exchange.headers['content-type']));
    const entries = splitFields(await this.#readBytes(exchange, limits), decode, limits.fields);
    if (entries === undefined) throw overLimit('fields', limits);
    return entries;
  }

  async #parseWhole(exchange: Exchange, limits: Limits): Promise<unknown> {
    const bytes = await this.#readBytes(exchange, limits);
    const kind = kindOf(exchange);
    if (bytes.length === 0) return undefined;
    if (kind === 'bytes') return bytes;
    if (kind === 'urlencoded') return nest(await this.#readUrlencoded(exchange, limits), limits);
    const charset = charsetOf(exchange.headers['content-type']);
    if (kind === 'text') return decodeText(bytes, charset);
    return (await (json ??= import('./json.js'))).parseJson(bytes, charset, limits);
  }

  async #parseMultipart(exchange: Exchange, { limits, uploads }: BodySettings): Promise<Parsed> {
    if (Number(exchange.headers['content-length']) > limits.body + limits.fileSize) {
      throw overLimit(uploads ? 'fileSize' : 'body', limits);
    }
    const folder = uploads ? new UploadFolder(uploads) : undefined;
    const chunks = this.#canStream(exchange) ? this.#stream(limits) : [await this.#readBytes(exchange, limits)];
    const receive = async (): Promise<Parsed> => {
      const { fields, files } = await receiveForm(await piecesOf(exchange, chunks, limits), folder);
      const data = nest(fields, limits);
      // Check the nesting depth of the file fields now, while a failure still removes the upload folder immediately.
      nest(files ?? [], limits);
      exposeToHost(exchange, data, files);
      return { data, fields, files: files ?? 'skipped' };
    };
    return folder ? folder.fill(exchange, receive) : receive();
  }

  /** Consumes the stream, and keeps a copy for `raw` as long as it fits in the body limit. */
  async *#stream(limits: Limits): AsyncIterable<Buffer> {
    const buffer = new LimitedBuffer(limits.body);
    this.#bytes = 'too large';
    yield* this.#requestStream.consume((chunk) => buffer.add(chunk));
    this.#bytes = buffer.bytes ?? 'too large';
  }
}

async function piecesOf({ headers }: Exchange, chunks: Chunks, limits: Limits) {
  return (await (multipart ??= import('./multipart.js'))).piecesOf(chunks, headers['content-type']!, limits);
}

/** Collects chunks up to a maximum total size, and discards all of them once that size is exceeded. */
class LimitedBuffer {
  readonly #chunks: Buffer[] = [];
  #remaining: number;

  constructor(maxSize: number) {
    this.#remaining = maxSize;
  }

  get bytes(): Buffer | undefined {
    return this.#remaining < 0 ? undefined : Buffer.concat(this.#chunks);
  }

  add(chunk: Buffer): boolean {
    this.#remaining -= chunk.length;
    if (this.#remaining < 0) this.#chunks.length = 0;
    else this.#chunks.push(chunk);
    return this.#remaining >= 0;
  }
}
