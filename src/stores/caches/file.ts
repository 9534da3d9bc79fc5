import { createHash } from 'node:crypto';
import { open, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { CacheEntryOptions, CacheStore } from '../../cache/store.js';
import { retryWhileBusy } from '../../common/busy-file.js';
import { aString, checkOptions, shape } from '../../common/options.js';
import { aSize, type Size, toBytes } from '../../common/size.js';
import {
  ignoreMissing,
  listIfPresent,
  readIfPresent,
  removeIfPresent,
  resolveFolder,
  writeAtomically,
} from '../clients/files.js';

/** The options of `fileCache`. */
export interface FileCacheOptions {
  /** The folder for the cache files. Defaults to `.bothways/cache` in the working directory. */
  directory?: string | undefined;
  /** The size limit. Above it, the least recently written entries are evicted. Defaults to `'64mb'`. */
  maxSize?: Size | undefined;
}

/** The JSON on the first line of a cache file. The value follows it. */
interface EntryHeader {
  readonly version: number;
  readonly size: number;
  readonly expiresAt: number | null;
  readonly tags: readonly string[];
}

const VERSION = 1;
const ENTRY = /^[\da-f]{64}\.cache$/;
/** Also matches temporary files left by a killed process. */
const ENTRY_OR_TEMP = /^[\da-f]{64}\.cache(?:\.[\da-f-]+\.tmp)?$/;
/** The disk block size. Even a tiny file occupies a whole block. */
const BLOCK = 4096;
const CONCURRENCY = 32;
const TEMP_FILE_LIFETIME = 60_000;

const fileCacheOptions = shape<FileCacheOptions>({ directory: aString, maxSize: aSize });

/**
 * A size-limited cache that stores each entry as a file in a private folder. Processes on one machine can share it.
 *
 * @throws `E_INVALID_OPTION` if an option is invalid.
 * @example
 * const store = fileCache({ directory: '/var/cache/app', maxSize: '256mb' });
 */
export function fileCache(options: FileCacheOptions = {}): CacheStore {
  checkOptions(options, fileCacheOptions);
  const directory = resolveFolder(options.directory ?? '.bothways/cache', 'fileCache()');
  return new FileCache(directory, toBytes(options.maxSize ?? '64mb'));
}

class FileCache implements CacheStore {
  readonly #directory: string;
  readonly #maxSize: number;
  /** Bytes written since the folder was last measured. Starts at Infinity, so the first write measures it. */
  #written = Infinity;

  constructor(directory: string, maxSize: number) {
    this.#directory = directory;
    this.#maxSize = maxSize;
  }

  async get(key: string): Promise<Buffer | undefined> {
    const path = this.#pathOf(key);
    const bytes = await readIfPresent(path);
    if (bytes === undefined) return undefined;
    const header = parseHeader(bytes);
    const value = bytes.subarray(bytes.indexOf('\n') + 1);
    return header?.size === value.length && (header.expiresAt ?? Infinity) > Date.now() ? value : remove(path);
  }

  async set(key: string, value: Buffer, { ttl, tags = [] }: CacheEntryOptions = {}): Promise<void> {
    const header: EntryHeader = {
      version: VERSION,
      size: value.length,
      expiresAt: ttl === undefined ? null : Date.now() + ttl,
      tags,
    };
    const bytes = Buffer.concat([Buffer.from(`${JSON.stringify(header)}\n`), value]);
    if (sizeOnDisk(bytes.length) > this.#maxSize * 0.9) return remove(this.#pathOf(key));
    await writeAtomically(this.#pathOf(key), bytes);
    this.#written += sizeOnDisk(bytes.length);
    if (this.#written > this.#maxSize * 0.1) await this.#evict();
  }

  /** Scans every file's header. Flushes are rare, so this is better than maintaining a tag index. */
  async flushTag(tag: string): Promise<void> {
    await this.#forEach(ENTRY, async (path) => {
      if ((await readHeader(path))?.tags.includes(tag) !== false) await remove(path);
    });
  }

  clear(): Promise<void> {
    return this.#forEach(ENTRY, remove);
  }

  /** Evicts down to 90% of the limit. This process may write the other 10% before it measures again. */
  async #evict(): Promise<void> {
    this.#written = 0;
    const files: { path: string; size: number; time: number }[] = [];
    await this.#forEach(ENTRY_OR_TEMP, async (path) => {
      const stats = await ignoreMissing(retryWhileBusy(() => stat(path)));
      if (stats === undefined) return;
      if (!path.endsWith('.tmp')) files.push({ path, size: sizeOnDisk(stats.size), time: stats.mtimeMs });
      else if (Date.now() - stats.mtimeMs > TEMP_FILE_LIFETIME) await remove(path);
    });
    let total = 0;
    for (const { path, size } of files.sort((a, b) => b.time - a.time)) {
      total += size;
      if (total > this.#maxSize * 0.9) await remove(path);
    }
  }

  async #forEach(names: RegExp, visit: (path: string) => Promise<unknown>): Promise<void> {
    const left = (await listIfPresent(this.#directory)).filter((name) => names.test(name));
    const work = async () => {
      while (left.length > 0) await visit(join(this.#directory, left.pop()!));
    };
    await Promise.all(Array.from({ length: CONCURRENCY }, work));
  }

  #pathOf(key: string): string {
    return join(this.#directory, `${createHash('sha256').update(key).digest('hex')}.cache`);
  }
}

function sizeOnDisk(size: number): number {
  return Math.ceil(size / BLOCK) * BLOCK;
}

async function remove(path: string): Promise<undefined> {
  await removeIfPresent(path);
}

/** Returns `undefined` for a corrupt file or another format version. Both count as a cache miss. */
function parseHeader(bytes: Buffer): EntryHeader | undefined {
  try {
    const header = JSON.parse(bytes.toString('utf8', 0, bytes.indexOf('\n'))) as EntryHeader;
    return header.version === VERSION && Array.isArray(header.tags) ? header : undefined;
  } catch {
    return undefined;
  }
}

async function readHeader(path: string): Promise<EntryHeader | undefined> {
  const handle = await ignoreMissing(retryWhileBusy(() => open(path, 'r')));
  try {
    const start = await handle?.read(Buffer.alloc(BLOCK), 0, BLOCK, 0);
    return start && parseHeader(start.buffer.includes('\n') ? start.buffer : await handle!.readFile());
  } finally {
    await handle?.close();
  }
}
