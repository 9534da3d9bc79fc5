import { BothwaysError } from '../../common/errors.js';
import { isRecord } from '../../common/options.js';
import type { Exchange } from '../exchange.js';
import type { Limits } from '../limits.js';
import { isForm, kindOf } from './body-kind.js';
import { charsetOf, decoderFor, decodeText } from './charset.js';
import { compressionOf, decompress } from './content-encoding.js';
import { type FieldEntry, group, nest, splitFields } from './fields.js';
import { leadingFields, receiveForm } from './form-data.js';
import { hostBytes, hostData, hostFiles, hostHasOnlyBytes, publish } from './host-body.js';
import { Incoming } from './incoming.js';
import type { Chunks } from './multipart.js';
import { checkDepth } from './nesting.js';
import { overLimit } from './refusals.js';
import type { BodySettings } from './settings.js';
import { UploadFolder } from './upload-folder.js';
import type { UploadedFile, UploadedFiles } from './uploaded-file.js';

interface Parsed {
  readonly data: unknown;
  /** Those of a form that may have files, before they were nested. */
  readonly fields?: readonly FieldEntry<unknown>[];
  /** Set for a multipart form that we have read; `'skipped'` if that was without `uploads`. */
  readonly files?: readonly FieldEntry<UploadedFile>[] | 'skipped';
}

// These two load koa-body, which a urlencoded form or a webhook does not need.
let json: Promise<typeof import('./json.js')> | undefined;
let multipart: Promise<typeof import('./multipart.js')> | undefined;

/** Reads the body of one request, once. Each call brings its exchange, since every router has one of its own. */
export class BodyReader {
  readonly #incoming: Incoming;
  #queue: Promise<unknown> = Promise.resolve();
  /** `'too large'` after a multipart form that was past the limit of a body has gone by. */
  #bytes: Buffer | 'too large' | undefined;
  #parsing: Promise<Parsed> | undefined;
  #hostFiles: Promise<readonly FieldEntry<UploadedFile>[]> | undefined;

  constructor(exchange: Exchange) {
    this.#incoming = new Incoming(exchange);
  }

  raw(exchange: Exchange, limits: Limits): Promise<Buffer> {
    return this.#inTurn(() => this.#readBytes(exchange, limits));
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

  /** The fields of a form, as far as they can be had without taking anything from the stream. */
  async peek(exchange: Exchange, limits: Limits): Promise<unknown> {
    if (this.#parsing) return (await this.#parsing).data;
    return this.#inTurn(async () => {
      if (this.#isParsedByHost(exchange)) return hostData(exchange);
      if (kindOf(exchange) === 'urlencoded') return group(await this.#readUrlencoded(exchange, limits));
      const read = async (chunks: Chunks) => group(await leadingFields(await piecesOf(exchange, chunks, limits)));
      return this.#canStream(exchange) ? this.#incoming.borrow(read) : read([await this.#readBytes(exchange, limits)]);
    });
  }

  #inTurn<Result>(task: () => Promise<Result>): Promise<Result> {
    const result = this.#queue.then(task);
    this.#queue = result.catch(() => {});
    return result;
  }

  #parsed(exchange: Exchange, settings: BodySettings): Promise<Parsed> {
    return (this.#parsing ??= this.#inTurn(async () => {
      if (this.#isParsedByHost(exchange)) {
        const data = hostData(exchange);
        checkDepth(data, settings.limits);
        // koa-body leaves the names in a multipart form flat, and Express 5 those in any form.
        if (!isForm(exchange) || !isRecord(data)) return { data };
        const fields = Object.entries(data);
        return { data: nest(fields, settings.limits), fields };
      }
      if (kindOf(exchange) === 'multipart') return this.#parseMultipart(exchange, settings);
      const isOurs = !this.#incoming.isConsumed;
      const data = await this.#parseWhole(exchange, settings.limits);
      if (isOurs) publish(exchange, data);
      return { data };
    }));
  }

  #isParsedByHost(exchange: Exchange): boolean {
    return this.#bytes === undefined && this.#incoming.isConsumed && !hostHasOnlyBytes(exchange);
  }

  #canStream(exchange: Exchange): boolean {
    return this.#bytes === undefined && !this.#incoming.isConsumed && compressionOf(exchange) === undefined;
  }

  async #readBytes(exchange: Exchange, limits: Limits): Promise<Buffer> {
    // They may have been read under other limits, before the route was known.
    if (this.#bytes === 'too large' || (this.#bytes?.length ?? 0) > limits.body) throw overLimit('body', limits);
    if (this.#bytes !== undefined) return this.#bytes;
    if (this.#incoming.isConsumed) return hostBytes(exchange);
    const compression = compressionOf(exchange);
    if (Number(exchange.headers['content-length']) > limits.body) throw overLimit('body', limits);
    const sent = await this.#incoming.borrow(async (chunks) => {
      const kept = new Kept(limits.body);
      for await (const chunk of chunks) if (!kept.add(chunk)) throw overLimit('body', limits);
      return kept.bytes!;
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
      // A name that is nested too deeply must fail here, where the folder is still removed at once.
      nest(files ?? [], limits);
      publish(exchange, data, files);
      return { data, fields, files: files ?? 'skipped' };
    };
    return folder ? folder.fill(exchange, receive) : receive();
  }

  /** Takes the stream, and keeps a copy for `raw` while that is within the limit. */
  async *#stream(limits: Limits): AsyncIterable<Buffer> {
    const kept = new Kept(limits.body);
    this.#bytes = 'too large';
    yield* this.#incoming.take((chunk) => kept.add(chunk));
    this.#bytes = kept.bytes ?? 'too large';
  }
}

async function piecesOf({ headers }: Exchange, chunks: Chunks, limits: Limits) {
  return (await (multipart ??= import('./multipart.js'))).piecesOf(chunks, headers['content-type']!, limits);
}

/** Collects chunks, and lets go of them all once they pass a size. */
class Kept {
  readonly #chunks: Buffer[] = [];
  #room: number;

  constructor(room: number) {
    this.#room = room;
  }

  get bytes(): Buffer | undefined {
    return this.#room < 0 ? undefined : Buffer.concat(this.#chunks);
  }

  add(chunk: Buffer): boolean {
    this.#room -= chunk.length;
    if (this.#room < 0) this.#chunks.length = 0;
    else this.#chunks.push(chunk);
    return this.#room >= 0;
  }
}
