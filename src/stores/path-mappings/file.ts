import { open } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { shortPath } from '../../common/call-site.js';
import { aString, checkOptions, shape } from '../../common/options.js';
import { makePrivateFolder, PRIVATE_FILE, unlessMissing } from '../clients/files.js';
import { decodeMapping, encodeMapping, isCutShort } from './format.js';
import { KnownMappings } from './memory.js';
import type { MappingScope, PathMapping, PathMappingStore } from './store.js';

/** The options of `filePathMappings`. */
export interface FilePathMappingsOptions {
  /** By default `.bothways/path-mappings` in the working directory. */
  directory?: string | undefined;
}

export const DEFAULT_DIRECTORY = '.bothways/path-mappings';

const filePathMappingsOptions = shape<FilePathMappingsOptions>({ directory: aString });

/** Mappings in one file, which the processes of one machine can share. Keep it between deployments: links rest on it. */
export function filePathMappings(options: FilePathMappingsOptions = {}): PathMappingStore {
  checkOptions(options, filePathMappingsOptions);
  return new FilePathMappings(resolve(options.directory ?? DEFAULT_DIRECTORY, 'mappings.jsonl'));
}

/**
 * The file only grows, a line for each claim, and the first line for a path or an object counts. The system appends
 * one write after another, so all processes read the same winner back, and none needs a lock.
 */
class FilePathMappings implements PathMappingStore {
  readonly #file: string;
  #known = new KnownMappings();
  /** How far the file has been read. */
  #read = { inode: -1, bytes: 0, lines: 0, endsInNewline: true };
  #lastReading: Promise<unknown> = Promise.resolve();
  #nextReading: Promise<void> | undefined;

  constructor(file: string) {
    this.#file = file;
  }

  findByPath(scope: MappingScope, path: string): Promise<PathMapping | undefined> {
    return this.#find(() => this.#known.byPath(scope, path));
  }

  findByIdentifier(scope: MappingScope, identifier: string): Promise<PathMapping | undefined> {
    return this.#find(() => this.#known.byIdentifier(scope, identifier));
  }

  async claim(mapping: PathMapping): Promise<PathMapping | undefined> {
    await this.#catchUp();
    if (!this.#known.clashesWith(mapping)) await this.#append(encodeMapping(mapping));
    return this.findByIdentifier(mapping, mapping.identifier);
  }

  async #find(look: () => PathMapping | undefined): Promise<PathMapping | undefined> {
    return look() ?? this.#catchUp().then(look);
  }

  async #append(line: string): Promise<void> {
    if (this.#read.bytes === 0) await makePrivateFolder(dirname(this.#file));
    const handle = await open(this.#file, 'a', PRIVATE_FILE);
    try {
      await handle.appendFile(`${this.#read.endsInNewline ? '' : '\n'}${line}\n`);
      await handle.datasync();
    } finally {
      await handle.close();
    }
  }

  /** One reading runs at a time. Those who come while it runs share the next, which sees what was written before. */
  #catchUp(): Promise<void> {
    this.#nextReading ??= this.#lastReading.then(() => {
      this.#nextReading = undefined;
      return this.#readNewLines();
    });
    this.#lastReading = this.#nextReading.catch(() => {});
    return this.#nextReading;
  }

  async #readNewLines(): Promise<void> {
    const handle = await unlessMissing(open(this.#file, 'r'));
    try {
      const { ino: inode, size } = (await handle?.stat()) ?? { ino: -1, size: 0 };
      if (inode !== this.#read.inode || size < this.#read.bytes) {
        this.#known = new KnownMappings();
        this.#read = { inode, bytes: 0, lines: 0, endsInNewline: true };
      }
      const { bytes } = this.#read;
      if (handle === undefined || size === bytes) return;
      const { buffer, bytesRead } = await handle.read(Buffer.alloc(size - bytes), 0, size - bytes, bytes);
      this.#take(buffer.subarray(0, bytesRead));
    } finally {
      await handle?.close();
    }
  }

  /** A last line without its newline may still be growing, so it is read again the next time. */
  #take(fresh: Buffer): void {
    const { inode, bytes, lines } = this.#read;
    const records = fresh.toString().split('\n');
    for (const [index, line] of records.entries()) {
      const record = line.trim();
      if (!isCutShort(record)) this.#known.add(decodeMapping(record, `${shortPath(this.#file)}:${lines + index + 1}`));
    }
    const whole = fresh.lastIndexOf('\n') + 1;
    this.#read = {
      inode,
      bytes: bytes + whole,
      lines: lines + records.length - 1,
      endsInNewline: whole === fresh.length,
    };
  }
}
