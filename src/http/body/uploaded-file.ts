import { createReadStream, openAsBlob } from 'node:fs';
import { Readable } from 'node:stream';
import { brand } from '../../common/brand.js';
import { BothwaysError, describe } from '../../common/errors.js';

/** The uploaded files by field name, nested like the fields of a form. A repeated name, or `name[]`, gives a list. */
export interface UploadedFiles {
  [name: string]: UploadedValue | undefined;
}

export type UploadedValue = UploadedFile | UploadedValue[] | UploadedFiles;

const fs = () => import('node:fs/promises');

/**
 * A file that a client has sent. It lies on disk, and is removed after the request unless you move it. It is a standard
 * `File`, so the file rules of schema libraries apply. Its `name` is safe as one segment of a path, but like its `type`
 * it is the client's choice.
 *
 * @example
 * await request.data.photo.moveTo(`storage/photos/${randomUUID()}`);
 */
export class UploadedFile extends File {
  #path: string;
  #content: Blob;

  /** @internal `content` is a Blob that is backed by the file at `path`. */
  constructor(content: Blob, { path, name, type, size }: Pick<UploadedFile, 'path' | 'name' | 'type' | 'size'>) {
    super([content], name, { type });
    // Node 20 counts the size of such a Blob in 32 bits.
    Object.defineProperty(this, 'size', { value: size });
    this.#path = path;
    this.#content = content;
  }

  /** Keeps `instanceof` true where a process holds two copies of the library. */
  static override [Symbol.hasInstance](value: unknown): value is UploadedFile {
    return isUploadedFile(value);
  }

  /** Where the file is now. */
  get path(): string {
    return this.#path;
  }

  /** Keeps the file, at this path. Missing folders are made, and a file that is there is replaced. */
  async moveTo(destination: string): Promise<void> {
    if (typeof destination !== 'string' || destination === '') {
      throw new BothwaysError('E_INVALID_PATH', `moveTo needs the path of a file, not ${describe(destination)}.`);
    }
    const { moveFile } = await import('./move-file.js');
    this.#path = await moveFile(this.#path, destination);
    this.#content = await openAsBlob(this.#path);
  }

  // A Blob can no longer be read once its file has moved, so none of these is inherited.

  override slice(start?: number, end?: number, type?: string): Blob {
    return this.#content.slice(start, end, type);
  }

  /** The whole content, in memory. */
  override async bytes(): Promise<Buffer<ArrayBuffer>> {
    return (await fs()).readFile(this.#path) as Promise<Buffer<ArrayBuffer>>;
  }

  override async arrayBuffer(): Promise<ArrayBuffer> {
    return new Uint8Array(await this.bytes()).buffer;
  }

  /** The whole content, read as UTF-8. */
  override async text(): Promise<string> {
    return new TextDecoder().decode(await this.bytes());
  }

  /** The content as a web stream, which `for await` and `stream.pipeline` accept. */
  override stream(): ReturnType<File['stream']> {
    return Readable.toWeb(createReadStream(this.#path)) as ReturnType<File['stream']>;
  }

  /** Leaves out the path, which is no client's business. */
  toJSON(): { name: string; type: string; size: number } {
    return { name: this.name, type: this.type, size: this.size };
  }
}

export const isUploadedFile: (value: unknown) => value is UploadedFile = brand(UploadedFile, 'UploadedFile');
