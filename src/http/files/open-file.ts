import type { Stats } from 'node:fs';
import { constants, type FileHandle, open, realpath } from 'node:fs/promises';
import { isAbsolute, join, normalize, relative, sep } from 'node:path';
import { Readable } from 'node:stream';
import { BothwaysError } from '../../common/errors.js';
import { HttpError } from '../http-error.js';

export interface FileLocation {
  readonly path: string;
  readonly root: string | undefined;
  readonly dotfiles?: boolean | undefined;
}

export interface OpenFile {
  readonly handle: FileHandle;
  /** Read from the handle, so they stay correct even if another file replaces this one at the same path. */
  readonly stats: Stats;
}

const NOT_FOUND_CODES = new Set(['ENOENT', 'ENOTDIR', 'EISDIR', 'ENAMETOOLONG', 'ELOOP', 'ENXIO']);
const CHUNK_SIZE = 2 ** 16;

/** Forbidden files get the same 404 as missing files, so that clients cannot probe which files exist. */
const notFound = (cause?: unknown) => new HttpError(404, 'There is no such file.', { code: 'E_FILE_NOT_FOUND', cause });

/** Opens a regular file. The caller closes it. */
export async function openFile(location: FileLocation): Promise<OpenFile> {
  let handle: FileHandle | undefined;
  try {
    // Without O_NONBLOCK, opening a named pipe would wait for a writer.
    handle = await open(await locate(location), constants.O_RDONLY | constants.O_NONBLOCK);
    const stats = await handle.stat();
    if (!stats.isFile()) throw notFound();
    return { handle, stats };
  } catch (error) {
    await handle?.close();
    throw NOT_FOUND_CODES.has((error as NodeJS.ErrnoException).code!) ? notFound(error) : error;
  }
}

async function locate({ path, root, dotfiles }: FileLocation): Promise<string> {
  if (path.includes('\0')) throw notFound();
  if (root === undefined) {
    if (!path.split(/[\\/]/).includes('..')) return path;
    throw new HttpError(403, 'The path of a file may not contain "..".', { code: 'E_FORBIDDEN_PATH' });
  }
  const relativePath = normalize(`.${sep}${path}`);
  const isHidden = relativePath.split(sep).some((name) => name.startsWith('.') && name !== '.well-known');
  if (escapesRoot(relativePath) || (isHidden && !dotfiles)) throw notFound();
  const realRoot = await realpath(root);
  const real = await realpath(join(realRoot, relativePath));
  if (escapesRoot(relative(realRoot, real))) throw notFound();
  return real;
}

function escapesRoot(relativePath: string): boolean {
  return relativePath.split(sep, 1)[0] === '..' || isAbsolute(relativePath);
}

/**
 * Streams `length` bytes and then closes the file. Unlike `fs.createReadStream`, it fails if the file ends early, since
 * the client would otherwise keep waiting for the rest of the Content-Length.
 */
export function streamOf(handle: FileHandle, start: number, length: number): Readable {
  let sent = 0;
  return new Readable({
    highWaterMark: CHUNK_SIZE,
    read() {
      if (sent === length) return void this.push(null);
      const size = Math.min(CHUNK_SIZE, length - sent);
      handle
        .read(Buffer.allocUnsafe(size), 0, size, start + sent)
        .then(({ buffer, bytesRead }) => {
          if (bytesRead === 0) throw new BothwaysError('E_FILE_CHANGED', 'A file shrank while it was being sent.');
          sent += bytesRead;
          this.push(buffer.subarray(0, bytesRead));
        })
        .catch((error: Error) => this.destroy(error));
    },
    destroy(error, done) {
      handle.close().then(() => done(error), done);
    },
  });
}
