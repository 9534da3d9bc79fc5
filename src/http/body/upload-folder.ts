import { randomUUID } from 'node:crypto';
import { openAsBlob } from 'node:fs';
import { mkdir, mkdtemp, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import type { Exchange } from '../exchange.js';
import { BYTES, essenceOf } from '../media-types.js';
import { safeFileName } from './file-name.js';
import type { UploadOption } from './settings.js';
import { UploadedFile } from './uploaded-file.js';

/** Holds the files of one request. It is made for the first of them, and only its owner can look inside. */
export class UploadFolder {
  readonly #parent: string;
  #path: string | undefined;

  constructor(option: UploadOption) {
    this.#parent = resolve((typeof option === 'object' && option.directory) || tmpdir());
  }

  /** Lets `write` fill the folder. It is removed at once if that fails, and else when the request is over. */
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

  /** A path for one more file. Nothing in it comes from the client. */
  async newPath(): Promise<string> {
    if (this.#path === undefined) {
      await mkdir(this.#parent, { recursive: true });
      this.#path = await mkdtemp(join(this.#parent, 'bothways-upload-'));
    }
    return join(this.#path, randomUUID());
  }

  async #remove(): Promise<void> {
    if (this.#path !== undefined) await rm(this.#path, { recursive: true, force: true });
  }
}

/** The UploadedFile for a file that is complete on disk, with the name and the type that the client gave. */
export async function openUpload(path: string, name: string, type: string | undefined): Promise<UploadedFile> {
  const essence = essenceOf(type);
  const isType = /^[\w.+-]+\/[\w.+-]+$/.test(essence);
  const { size } = await stat(path);
  return new UploadedFile(await openAsBlob(path), {
    path,
    size,
    name: safeFileName(name),
    type: isType ? essence : BYTES,
  });
}
