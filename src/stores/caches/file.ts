import { createHash } from 'node:crypto';
import { open, readdir, stat, unlink } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import type { CacheEntryOptions, CacheStore } from '../../cache/store.js';
import { aString, checkOptions, shape } from '../../common/options.js';
import { aSize, type Size, toBytes } from '../../common/size.js';
import { readIfPresent, unlessMissing, writeAtomically } from '../clients/files.js';

/** The options of `fileCache`. */
export interface FileCacheOptions {
  /** By default `.bothways/cache` in the working directory. */
  directory?: string | undefined;
  /** Past this, the entries that were written longest ago go. By default 64 MB. */
  maxSize?: Size | undefined;
}

/** The first line of a file. The value follows it. */
interface Head {
  readonly version: number;
  readonly size: number;
  readonly expiresAt: number | null;
  readonly tags: readonly string[];
}

const VERSION = 1;
const ENTRY = /^[\da-f]{64}\.cache$/;
/** Also what a killed process has left of one. */
const ENTRY_OR_DRAFT = /^[\da-f]{64}\.cache(?:\.[\da-f-]+\.tmp)?$/;
/** A file takes whole blocks of the disk, however small it is. */
const BLOCK = 4096;
const FILES_AT_ONCE = 32;
const DRAFT_LIFETIME = 60_000;

const fileCacheOptions = shape<FileCacheOptions>({ directory: aString, maxSize: aSize });

/** One file for each entry, in a private folder, bounded in size. The processes of one machine can share it. */
export function fileCache(options: FileCacheOptions = {}): CacheStore {
  checkOptions(options, fileCacheOptions);
  return new FileCache(resolve(options.directory ?? '.bothways/cache'), toBytes(options.maxSize ?? '64mb'));
}

class FileCache implements CacheStore {
  readonly #directory: string;
  readonly #maxSize: number;
  /** Since the folder was last measured. A new process knows nothing of it, so it starts by measuring. */
  #written = Infinity;

  constructor(directory: string, maxSize: number) {
    this.#directory = directory;
    this.#maxSize = maxSize;
  }

  async get(key: string): Promise<Buffer | undefined> {
    const path = this.#pathOf(key);
    const bytes = await readIfPresent(path);
    if (bytes === undefined) return undefined;
    const head = headOf(bytes);
    const value = bytes.subarray(bytes.indexOf('\n') + 1);
    return head?.size === value.length && (head.expiresAt ?? Infinity) > Date.now() ? value : remove(path);
  }

  async set(key: string, value: Buffer, { ttl, tags = [] }: CacheEntryOptions = {}): Promise<void> {
    const head: Head = {
      version: VERSION,
      size: value.length,
      expiresAt: ttl === undefined ? null : Date.now() + ttl,
      tags,
    };
    const bytes = Buffer.concat([Buffer.from(`${JSON.stringify(head)}\n`), value]);
    if (onDisk(bytes.length) > this.#maxSize * 0.9) return remove(this.#pathOf(key));
    await writeAtomically(this.#pathOf(key), bytes);
    this.#written += onDisk(bytes.length);
    if (this.#written > this.#maxSize * 0.1) await this.#shrink();
  }

  /** Reads the first line of every file: flushes are rare, and so entries need no index to be kept in step. */
  async flushTag(tag: string): Promise<void> {
    await this.#forEach(ENTRY, async (path) => {
      if ((await readHead(path))?.tags.includes(tag) !== false) await remove(path);
    });
  }

  clear(): Promise<void> {
    return this.#forEach(ENTRY, remove);
  }

  /** Leaves a tenth free, which is what this process may write before it looks again. */
  async #shrink(): Promise<void> {
    this.#written = 0;
    const files: { path: string; size: number; time: number }[] = [];
    await this.#forEach(ENTRY_OR_DRAFT, async (path) => {
      const found = await unlessMissing(stat(path));
      if (found === undefined) return;
      if (!path.endsWith('.tmp')) files.push({ path, size: onDisk(found.size), time: found.mtimeMs });
      else if (Date.now() - found.mtimeMs > DRAFT_LIFETIME) await remove(path);
    });
    let total = 0;
    for (const { path, size } of files.sort((a, b) => b.time - a.time)) {
      total += size;
      if (total > this.#maxSize * 0.9) await remove(path);
    }
  }

  async #forEach(names: RegExp, visit: (path: string) => Promise<unknown>): Promise<void> {
    const left = ((await unlessMissing(readdir(this.#directory))) ?? []).filter((name) => names.test(name));
    const work = async () => {
      while (left.length > 0) await visit(join(this.#directory, left.pop()!));
    };
    await Promise.all(Array.from({ length: FILES_AT_ONCE }, work));
  }

  #pathOf(key: string): string {
    return join(this.#directory, `${createHash('sha256').update(key).digest('hex')}.cache`);
  }
}

function onDisk(size: number): number {
  return Math.ceil(size / BLOCK) * BLOCK;
}

async function remove(path: string): Promise<undefined> {
  await unlessMissing(unlink(path));
}

/** `undefined` for a damaged file, or one of another version, which is as good as no entry. */
function headOf(bytes: Buffer): Head | undefined {
  try {
    const head = JSON.parse(bytes.toString('utf8', 0, bytes.indexOf('\n'))) as Head;
    return head.version === VERSION && Array.isArray(head.tags) ? head : undefined;
  } catch {
    return undefined;
  }
}

async function readHead(path: string): Promise<Head | undefined> {
  const handle = await unlessMissing(open(path, 'r'));
  try {
    const start = await handle?.read(Buffer.alloc(BLOCK), 0, BLOCK, 0);
    return start && headOf(start.buffer.includes('\n') ? start.buffer : await handle!.readFile());
  } finally {
    await handle?.close();
  }
}
