import { open } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { shortPath } from '../../common/call-site.js';
import { aString, checkOptions, shape } from '../../common/options.js';
import { ignoreMissing, makePrivateFolder, type OwnFiles, PRIVATE_FILE, resolveFolder } from '../clients/files.js';
import { decodeMapping, encodeMapping, isTruncated } from './format.js';
import { MappingIndex } from './memory.js';
import type { MappingScope, PathMapping, PathMappingStore } from './store.js';

/** The options of `filePathMappings`. */
export interface FilePathMappingsOptions {
  /** The folder for `mappings.jsonl`. Defaults to `.bothways/path-mappings` in the working directory. */
  directory?: string | undefined;
}

export const DEFAULT_DIRECTORY = '.bothways/path-mappings';

const FILE_NAME = 'mappings.jsonl';
const FILES: OwnFiles = { pattern: `/${FILE_NAME}`, includes: (name) => name === FILE_NAME };

const filePathMappingsOptions = shape<FilePathMappingsOptions>({ directory: aString });

/**
 * Stores Flow path mappings in one file, which processes on one machine can share. Keep the file across deployments,
 * because existing links depend on it. Lookups reject with `E_STORE_FORMAT` if it has a corrupt line.
 *
 * @throws `E_INVALID_OPTION` if an option is invalid.
 * @example
 * const pathMappings = filePathMappings({ directory: '/var/lib/app/path-mappings' });
 */
export function filePathMappings(options: FilePathMappingsOptions = {}): PathMappingStore {
  checkOptions(options, filePathMappingsOptions);
  return new FilePathMappings(
    join(resolveFolder(options.directory ?? DEFAULT_DIRECTORY, 'filePathMappings()'), FILE_NAME),
  );
}

/**
 * An append-only log with one line per claim, in which the first line for a path or an object wins. The OS serializes
 * appends, so every process reads back the same winner without a lock.
 */
class FilePathMappings implements PathMappingStore {
  readonly #file: string;
  #index = new MappingIndex();
  /** How far the file has been read. */
  #cursor = { inode: -1, bytes: 0, lines: 0, endsInNewline: true };
  #lastRead: Promise<unknown> = Promise.resolve();
  #nextRead: Promise<void> | undefined;

  constructor(file: string) {
    this.#file = file;
  }

  findByPath(scope: MappingScope, path: string): Promise<PathMapping | undefined> {
    return this.#find(() => this.#index.byPath(scope, path));
  }

  findByIdentifier(scope: MappingScope, identifier: string): Promise<PathMapping | undefined> {
    return this.#find(() => this.#index.byIdentifier(scope, identifier));
  }

  async claim(mapping: PathMapping): Promise<PathMapping | undefined> {
    await this.#catchUp();
    if (!this.#index.conflictsWith(mapping)) await this.#append(encodeMapping(mapping));
    return this.findByIdentifier(mapping, mapping.identifier);
  }

  async #find(lookup: () => PathMapping | undefined): Promise<PathMapping | undefined> {
    return lookup() ?? this.#catchUp().then(lookup);
  }

  async #append(line: string): Promise<void> {
    if (this.#cursor.bytes === 0) await makePrivateFolder(dirname(this.#file), FILES);
    const handle = await open(this.#file, 'a', PRIVATE_FILE);
    try {
      await handle.appendFile(`${this.#cursor.endsInNewline ? '' : '\n'}${line}\n`);
      await handle.datasync();
    } finally {
      await handle.close();
    }
  }

  /**
   * Reads newly appended lines, one read at a time. Callers that arrive during a read share the next read, so each sees
   * everything written before its call.
   */
  #catchUp(): Promise<void> {
    this.#nextRead ??= this.#lastRead.then(() => {
      this.#nextRead = undefined;
      return this.#readNewLines();
    });
    this.#lastRead = this.#nextRead.catch(() => {});
    return this.#nextRead;
  }

  async #readNewLines(): Promise<void> {
    const handle = await ignoreMissing(open(this.#file, 'r'));
    try {
      const { ino: inode, size } = (await handle?.stat()) ?? { ino: -1, size: 0 };
      if (inode !== this.#cursor.inode || size < this.#cursor.bytes) {
        this.#index = new MappingIndex();
        this.#cursor = { inode, bytes: 0, lines: 0, endsInNewline: true };
      }
      const { bytes } = this.#cursor;
      if (handle === undefined || size === bytes) return;
      const { buffer, bytesRead } = await handle.read(Buffer.alloc(size - bytes), 0, size - bytes, bytes);
      this.#indexLines(buffer.subarray(0, bytesRead));
    } finally {
      await handle?.close();
    }
  }

  /** A last line with no newline may still be being written, so the next read starts from that line again. */
  #indexLines(chunk: Buffer): void {
    const { inode, bytes, lines } = this.#cursor;
    const records = chunk.toString().split('\n');
    for (const [index, line] of records.entries()) {
      const record = line.trim();
      if (!isTruncated(record)) this.#index.add(decodeMapping(record, `${shortPath(this.#file)}:${lines + index + 1}`));
    }
    const completeBytes = chunk.lastIndexOf('\n') + 1;
    this.#cursor = {
      inode,
      bytes: bytes + completeBytes,
      lines: lines + records.length - 1,
      endsInNewline: completeBytes === chunk.length,
    };
  }
}
