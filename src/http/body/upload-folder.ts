import { randomUUID } from 'node:crypto';
import { openAsBlob } from 'node:fs';
import { type FileHandle, mkdir, mkdtemp, open, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import type { Exchange } from '../exchange.js';
import { BYTES, mediaTypeOf } from '../media-types.js';
import { ByteCollector } from './byte-collector.js';
import { safeFileName } from './file-name.js';
import type { FilePart } from './multipart.js';
import type { UploadOption } from './settings.js';
import { UploadedFile } from './uploaded-file.js';

/** How many bytes make one write. Each write is a trip to the thread pool, which costs as much as copying 100 KB. */
const BATCH_SIZE = 2 ** 19;

/** The temporary folder for one request's uploads. It is created for the first file, with owner-only permissions. */
export class UploadFolder {
  readonly #parent: string;
  #path: string | undefined;

  constructor(option: UploadOption) {
    this.#parent = resolve((typeof option === 'object' && option.directory) || tmpdir());
  }

  /** Runs `write`. The folder is removed immediately if `write` fails, and otherwise when the request ends. */
  async fill<Result>(exchange: Exchange, write: () => Promise<Result>): Promise<Result> {
    try {
      const result = await write();
      if (this.#path !== undefined) exchange.lifecycle.cleanUp(() => this.#remove());
      return result;
    } catch (error) {
      await this.#remove().catch((failure: unknown) => exchange.report(failure));
      throw error;
    }
  }

  /** Writes a file under a random name. No part of the path comes from the client. */
  async save({ filename = '', type, content }: Omit<FilePart, 'name'>): Promise<UploadedFile> {
    if (this.#path === undefined) {
      await mkdir(this.#parent, { recursive: true });
      this.#path = await mkdtemp(join(this.#parent, 'bothways-upload-'));
    }
    const path = join(this.#path, randomUUID());
    const file = await open(path, 'ax');
    await writeInBatches(file, content).finally(() => file.close());
    return openUpload(path, filename, type);
  }

  async #remove(): Promise<void> {
    if (this.#path !== undefined) await rm(this.#path, { recursive: true, force: true });
  }
}

async function writeInBatches(file: FileHandle, content: FilePart['content']): Promise<void> {
  let batch = new ByteCollector();
  const flush = async ({ chunks, size }: ByteCollector) => {
    batch = new ByteCollector();
    const { bytesWritten } = await file.writev(chunks);
    // A full disk first shows as a short write. Writing the rest either completes the batch or gives the error.
    if (bytesWritten < size) await file.appendFile(Buffer.concat(chunks).subarray(bytesWritten));
  };
  for await (const chunk of content) {
    batch.add(chunk);
    if (batch.size >= BATCH_SIZE) await flush(batch);
  }
  await flush(batch);
}

/** Creates an UploadedFile for a fully written file, and sanitizes the client-supplied name and type. */
export async function openUpload(path: string, name: string, type: string | undefined): Promise<UploadedFile> {
  const essence = mediaTypeOf(type);
  const isType = /^[\w.+-]+\/[\w.+-]+$/.test(essence);
  const { size } = await stat(path);
  return new UploadedFile(await openAsBlob(path), {
    path,
    size,
    name: safeFileName(name),
    type: isType ? essence : BYTES,
  });
}
