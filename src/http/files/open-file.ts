import type { Stats } from 'node:fs';
import { constants, type FileHandle, open, realpath } from 'node:fs/promises';
import { isAbsolute, join, normalize, relative, sep } from 'node:path';
import { Readable } from 'node:stream';
import { BothwaysError } from '../../common/errors.js';
import { HttpError } from '../http-error.js';

export interface FilePlace {
  readonly path: string;
  readonly root: string | undefined;
  readonly dotfiles?: boolean | undefined;
}

export interface OpenFile {
  readonly handle: FileHandle;
  /** Of the open file, so they hold even if the path is given to another one meanwhile. */
  readonly stats: Stats;
}

const MISSING = new Set(['ENOENT', 'ENOTDIR', 'EISDIR', 'ENAMETOOLONG', 'ELOOP', 'ENXIO']);
const CHUNK = 2 ** 16;

/** What is forbidden gets the same answer as what is missing, so that nobody learns which files exist. */
const notFound = (cause?: unknown) => new HttpError(404, 'There is no such file.', { code: 'E_FILE_NOT_FOUND', cause });

/** Opens a regular file. The caller closes it. */
export async function openFile(place: FilePlace): Promise<OpenFile> {
  let handle: FileHandle | undefined;
  try {
    // Without O_NONBLOCK, opening a named pipe would wait for a writer.
    handle = await open(await locate(place), constants.O_RDONLY | constants.O_NONBLOCK);
    const stats = await handle.stat();
    if (!stats.isFile()) throw notFound();
    return { handle, stats };
  } catch (error) {
    await handle?.close();
    throw MISSING.has((error as NodeJS.ErrnoException).code!) ? notFound(error) : error;
  }
}

async function locate({ path, root, dotfiles }: FilePlace): Promise<string> {
  if (path.includes('\0')) throw notFound();
  if (root === undefined) {
    if (!path.split(/[\\/]/).includes('..')) return path;
    throw new HttpError(403, 'The path of a file may not contain "..".', { code: 'E_FORBIDDEN_PATH' });
  }
  const below = normalize(`.${sep}${path}`);
  const isHidden = below.split(sep).some((name) => name.startsWith('.') && name !== '.well-known');
  if (leaves(below) || (isHidden && !dotfiles)) throw notFound();
  const realRoot = await realpath(root);
  const real = await realpath(join(realRoot, below));
  if (leaves(relative(realRoot, real))) throw notFound();
  return real;
}

function leaves(relativePath: string): boolean {
  return relativePath.split(sep, 1)[0] === '..' || isAbsolute(relativePath);
}

/** Streams `length` bytes, and closes the file. Unlike Node's stream it fails if they run out: the client would wait. */
export function streamOf(handle: FileHandle, start: number, length: number): Readable {
  let sent = 0;
  return new Readable({
    highWaterMark: CHUNK,
    read() {
      if (sent === length) return void this.push(null);
      const size = Math.min(CHUNK, length - sent);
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
