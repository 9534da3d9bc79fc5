import { createReadStream, openAsBlob } from 'node:fs';
import { Readable } from 'node:stream';
import { brand } from '../../common/brand.js';
import { BothwaysError, describe } from '../../common/errors.js';

/** The uploaded files by field name, nested like form fields. A repeated name or `name[]` becomes an array. */
export interface UploadedFiles {
  [name: string]: UploadedValue | undefined;
}

/** The value of one file field: a file, an array or nested files. */
export type UploadedValue = UploadedFile | UploadedValue[] | UploadedFiles;

const fs = () => import('node:fs/promises');

/**
 * An uploaded file. It is stored on disk, and deleted after the request unless you call {@link UploadedFile.moveTo}. It
 * extends the standard `File`, so the file validators of schema libraries accept it.
 *
 * `name` is sanitized to one safe path segment, but both `name` and `type` come from the client, so don't trust them.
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
    // Node 20 truncates the size of a file-backed Blob to 32 bits.
    Object.defineProperty(this, 'size', { value: size });
    this.#path = path;
    this.#content = content;
  }

  /** Makes `instanceof` work even if the process has loaded two copies of the library. */
  static override [Symbol.hasInstance](value: unknown): value is UploadedFile {
    return isUploadedFile(value);
  }

  /** The absolute path of the file on disk. It changes after `moveTo`. */
  get path(): string {
    return this.#path;
  }

  /**
   * Moves the file to a permanent path, which may be on another device. Creates missing directories, and overwrites an
   * existing file.
   *
   * @throws `E_INVALID_PATH` if `destination` is not a non-empty string.
   */
  async moveTo(destination: string): Promise<void> {
    if (typeof destination !== 'string' || destination === '') {
      throw new BothwaysError('E_INVALID_PATH', `moveTo needs the path of a file, not ${describe(destination)}.`);
    }
    const { moveFile } = await import('./move-file.js');
    this.#path = await moveFile(this.#path, destination);
    this.#content = await openAsBlob(this.#path);
  }

  // A file-backed Blob becomes unreadable once its file is moved, so every read method is overridden.

  /** Returns the bytes from `start` up to, but not including, `end` as a Blob. */
  override slice(start?: number, end?: number, type?: string): Blob {
    return this.#content.slice(start, end, type);
  }

  /** Reads the whole file into a Buffer. */
  override async bytes(): Promise<Buffer<ArrayBuffer>> {
    return (await fs()).readFile(this.#path) as Promise<Buffer<ArrayBuffer>>;
  }

  /** Reads the whole file into an ArrayBuffer. */
  override async arrayBuffer(): Promise<ArrayBuffer> {
    return new Uint8Array(await this.bytes()).buffer;
  }

  /** Reads the whole file as UTF-8 text. */
  override async text(): Promise<string> {
    return new TextDecoder().decode(await this.bytes());
  }

  /** Returns the content as a web stream, which works with `for await` and `stream.pipeline`. */
  override stream(): ReturnType<File['stream']> {
    return Readable.toWeb(createReadStream(this.#path)) as ReturnType<File['stream']>;
  }

  /** Returns the name, type and size. The server path is omitted, so that it cannot leak to a client. */
  toJSON(): { name: string; type: string; size: number } {
    return { name: this.name, type: this.type, size: this.size };
  }
}

export const isUploadedFile: (value: unknown) => value is UploadedFile = brand(UploadedFile, 'UploadedFile');
