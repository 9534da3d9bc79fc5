import { randomUUID } from 'node:crypto';
import { openAsBlob } from 'node:fs';
import { mkdir, mkdtemp, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import type { Exchange } from '../exchange.js';
import { BYTES, mediaTypeOf } from '../media-types.js';
import { safeFileName } from './file-name.js';
import type { UploadOption } from './settings.js';
import { UploadedFile } from './uploaded-file.js';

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

  /** Returns a random path for a new file. No part of the path comes from the client. */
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
