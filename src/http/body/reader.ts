import { type Awaitable, andThen } from '../../common/awaitable.js';
import { BothwaysError } from '../../common/errors.js';
import { isRecord } from '../../common/options.js';
import type { Exchange } from '../exchange.js';
import type { Limits } from '../limits.js';
import { type BodyKind, isForm, kindOf } from './body-kind.js';
import { ByteCollector } from './byte-collector.js';
import { charsetOf, decoderFor, decodeText } from './charset.js';
import { compressionOf, decompress } from './content-encoding.js';
import { overLimit } from './errors.js';
import { type FieldEntry, group, nest, splitFields } from './fields.js';
import {
  exposeToHost,
  hostBytes,
  hostData,
  hostFiles,
  hostHasNothing,
  hostHasOnlyBytes,
  noRawCopy,
} from './host-body.js';
import { parseJson } from './json.js';
import { type FileReceiver, MultipartParser } from './multipart.js';
import { checkDepth } from './nesting.js';
import { RequestStream } from './request-stream.js';
import type { BodySettings } from './settings.js';
import { withUploadFolder } from './upload-folder.js';
import type { UploadedFile, UploadedFiles } from './uploaded-file.js';

type FileEntries = readonly FieldEntry<UploadedFile>[];

const READY = Promise.resolve();

/**
 * Reads and parses the body of one request, once. All routers in an app share the reader but have their own Exchange,
 * so each method takes the caller's exchange.
 *
 * Tasks run one at a time, and the first starts a microtask after it was asked for. By then a small body is usually
 * buffered, and the task reads and parses it synchronously.
 */
export class BodyReader {
  readonly #stream: RequestStream;
  #lastTask: Promise<unknown> = READY;
  /** The raw body. `'too large'` if a streamed multipart form exceeded the body limit, so no copy was kept. */
  #bytes: Buffer | 'too large' | undefined;
  #data: Promise<unknown> | undefined;
  /** The flat fields of a form that may have files, kept so that fields and files can be nested together. */
  #fields: readonly FieldEntry<unknown>[] | undefined;
  /** `'skipped'` if this reader parsed a form that had files while `uploads` was off. */
  #files: Awaitable<FileEntries> | 'skipped' | undefined;

  constructor(exchange: Exchange) {
    this.#stream = new RequestStream(exchange);
  }

  raw(exchange: Exchange, limits: Limits): Promise<Buffer> {
    return this.#enqueue(() => this.#readBytes(exchange, limits));
  }

  data(exchange: Exchange, settings: BodySettings): Promise<unknown> {
    return (this.#data ??= this.#enqueue(() =>
      andThen(this.#isParsedByHost(exchange), (isParsed) =>
        isParsed ? this.#reuseParsed(exchange, settings.limits) : this.#parse(exchange, settings),
      ),
    ));
  }

  async files(exchange: Exchange, settings: BodySettings): Promise<UploadedFiles> {
    if (!receivesFiles(exchange, settings)) return {};
    return nest(await this.#fileEntries(exchange, settings), settings.limits) as UploadedFiles;
  }

  /** Like `data`, with the files merged into the fields. Both are nested in one pass, so that array indexes line up. */
  form(exchange: Exchange, settings: BodySettings): Promise<unknown> {
    if (!receivesFiles(exchange, settings)) return this.data(exchange, settings);
    return this.#fileEntries(exchange, settings).then((files) =>
      files.length === 0 ? this.#data : nest([...(this.#fields ?? []), ...files], settings.limits),
    );
  }

  /** Returns the form fields that can be read without consuming the stream. */
  peek(exchange: Exchange, limits: Limits): Promise<unknown> {
    return this.#data ?? this.#enqueue(() => this.#peekFields(exchange, limits));
  }

  async #peekFields(exchange: Exchange, limits: Limits): Promise<unknown> {
    if (await this.#isParsedByHost(exchange)) return hostData(exchange);
    if (kindOf(exchange) === 'urlencoded') {
      return group(splitForm(await this.#readBytes(exchange, limits), exchange, limits));
    }
    const chunks = this.#canStream(exchange) ? this.#stream.peek() : [await this.#readBytes(exchange, limits)].values();
    return group(await new MultipartParser(exchange.headers['content-type']!, limits, chunks).parse());
  }

  #enqueue<Result>(task: () => Awaitable<Result>): Promise<Result> {
    return (this.#lastTask = this.#lastTask.then(task, task));
  }

  /** Whether the host's result must be used, because no stream, raw copy or replay is left to give the bytes. */
  #isParsedByHost(exchange: Exchange): Awaitable<boolean> {
    if (this.#bytes !== undefined || !this.#stream.isConsumed || hostHasOnlyBytes(exchange)) return false;
    return !hostHasNothing(exchange) || this.#stream.useReplay().then((isReplayed) => !isReplayed);
  }

  #canStream(exchange: Exchange): boolean {
    return this.#bytes === undefined && !this.#stream.isConsumed && compressionOf(exchange) === undefined;
  }

  #readBytes(exchange: Exchange, limits: Limits): Awaitable<Buffer> {
    // Check the limit again: the bytes may have been read under different limits, before the route was known.
    if (this.#bytes === 'too large' || (this.#bytes?.length ?? 0) > limits.body) throw overLimit('body', limits);
    if (this.#bytes !== undefined) return this.#bytes;
    if (this.#stream.isConsumed) return hostBytes(exchange) ?? this.#awaitBytes(exchange, limits);
    const length = Number(exchange.headers['content-length']);
    if (length <= limits.body && !exchange.headers['content-encoding']) this.#bytes = this.#stream.peekBuffered(length);
    return this.#bytes ?? this.#awaitBytes(exchange, limits);
  }

  async #awaitBytes(exchange: Exchange, limits: Limits): Promise<Buffer> {
    if (this.#stream.isConsumed && !(await this.#stream.useReplay())) throw noRawCopy(exchange);
    const compression = compressionOf(exchange);
    if (Number(exchange.headers['content-length']) > limits.body) throw overLimit('body', limits);
    const taken = new ByteCollector();
    // `peek` adds each chunk to `taken`.
    for await (const _ of this.#stream.peek(taken)) if (taken.size > limits.body) throw overLimit('body', limits);
    const sent = taken.toBuffer();
    return (this.#bytes = compression && sent.length > 0 ? await decompress(sent, compression, limits) : sent);
  }

  #reuseParsed(exchange: Exchange, limits: Limits): unknown {
    const data = hostData(exchange);
    checkDepth(data, limits);
    if (!isForm(exchange) || !isRecord(data)) return data;
    // koa-body does not nest the field names of a multipart form, and Express 5 does not nest those of any form.
    return nest((this.#fields = Object.entries(data)), limits);
  }

  #parse(exchange: Exchange, settings: BodySettings): Awaitable<unknown> {
    const kind = kindOf(exchange);
    if (kind === 'multipart') return this.#parseMultipart(exchange, settings);
    const isUnread = !this.#stream.isConsumed;
    return andThen(this.#readBytes(exchange, settings.limits), (bytes) => {
      const data = parseWhole(bytes, kind, exchange, settings.limits);
      if (isUnread) exposeToHost(exchange, data);
      return data;
    });
  }

  async #parseMultipart(exchange: Exchange, { limits, uploads }: BodySettings): Promise<unknown> {
    const length = Number(exchange.headers['content-length']);
    if (length > limits.body + limits.fileSize) throw overLimit(uploads ? 'fileSize' : 'body', limits);
    const whole = this.#canStream(exchange) ? undefined : [await this.#readBytes(exchange, limits)].values();
    const chunks = whole ?? this.#consume(length > limits.body ? 0 : limits.body);
    const parser = new MultipartParser(exchange.headers['content-type']!, limits, chunks);
    const files: FieldEntry<UploadedFile>[] = [];
    const parse = async (receive: FileReceiver) => {
      const data = nest((this.#fields = await parser.parse(receive)), limits);
      // Check the nesting depth of the file fields now, while a failure still removes the upload folder immediately.
      nest(files, limits);
      exposeToHost(exchange, data, files);
      this.#files ??= files;
      return data;
    };
    if (!uploads) return parse(() => (this.#files = 'skipped'));
    return withUploadFolder(exchange, uploads, (save) =>
      parse(async (part) => files.push([part.name, await save(part)])),
    );
  }

  /** Consumes the stream, and keeps a copy for `raw` as long as it fits in `maxCopy` bytes. */
  async *#consume(maxCopy: number): AsyncGenerator<Buffer> {
    let copy: ByteCollector | undefined = new ByteCollector();
    this.#bytes = 'too large';
    for await (const chunk of this.#stream.consume()) {
      if (copy && copy.size + chunk.length > maxCopy) copy = undefined;
      copy?.add(chunk);
      yield chunk;
    }
    this.#bytes = copy?.toBuffer() ?? 'too large';
  }

  async #fileEntries(exchange: Exchange, settings: BodySettings): Promise<FileEntries> {
    await this.data(exchange, settings);
    if (this.#files === 'skipped') {
      throw new BothwaysError(
        'E_BODY_CONSUMED',
        `The files of ${exchange.method} ${exchange.path} are gone: its body was read before the request reached the ` +
          'route with "uploads". Read it in that route, or in its middleware.',
      );
    }
    if (this.#files !== undefined) return this.#files;
    return (this.#files = withUploadFolder(exchange, settings.uploads!, (save) => hostFiles(exchange, save)));
  }
}

function receivesFiles(exchange: Exchange, { uploads }: BodySettings): boolean {
  return Boolean(uploads) && kindOf(exchange) === 'multipart';
}

function parseWhole(bytes: Buffer, kind: BodyKind, exchange: Exchange, limits: Limits): unknown {
  if (bytes.length === 0) return undefined;
  if (kind === 'bytes') return bytes;
  if (kind === 'urlencoded') return nest(splitForm(bytes, exchange, limits), limits);
  const charset = charsetOf(exchange.headers['content-type']);
  return kind === 'text' ? decodeText(bytes, charset) : parseJson(bytes, charset, limits);
}

function splitForm(bytes: Buffer, { headers }: Exchange, limits: Limits): FieldEntry[] {
  const entries = splitFields(bytes.toString('latin1'), decoderFor(charsetOf(headers['content-type'])), limits.fields);
  if (entries === undefined) throw overLimit('fields', limits);
  return entries;
}
