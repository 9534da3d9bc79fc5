import fs, { closeSync, constants, fstatSync, type Stats } from 'node:fs';
import { isAbsolute, normalize, relative, resolve, sep } from 'node:path';
import { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { BothwaysError } from '../../common/errors.js';
import { HttpError } from '../http-error.js';
import { markFileStream } from './whole-file.js';

// A trip to the thread pool costs more than the rest of sending a small file. So only the calls that can wait for a
// disk make one: fstat and close of a file that was just opened for reading are synchronous. Plain descriptors are
// used because a FileHandle can do neither synchronously.
const open = promisify(fs.open);
const realpath = promisify(fs.realpath.native);

export interface FileLocation {
  readonly path: string;
  readonly root: string | undefined;
  readonly dotfiles?: boolean | undefined;
}

export interface OpenFile {
  readonly fd: number;
  /** Read from the descriptor, so they stay correct even if another file replaces this one at the same path. */
  readonly stats: Stats;
}

const NOT_FOUND_CODES = new Set(['ENOENT', 'ENOTDIR', 'EISDIR', 'ENAMETOOLONG', 'ELOOP', 'ENXIO']);
const CHUNK_SIZE = 2 ** 16;

/** Forbidden files get the same 404 as missing files, so that clients cannot probe which files exist. */
const notFound = (cause?: unknown) => new HttpError(404, 'There is no such file.', { code: 'E_FILE_NOT_FOUND', cause });

/** Opens a regular file. The caller closes it. */
export async function openFile(location: FileLocation): Promise<OpenFile> {
  let fd: number | undefined;
  try {
    // Without O_NONBLOCK, opening a named pipe would wait for a writer.
    fd = await open(await locate(location), constants.O_RDONLY | constants.O_NONBLOCK);
    const stats = fstatSync(fd);
    if (!stats.isFile()) throw notFound();
    return { fd, stats };
  } catch (error) {
    if (fd !== undefined) closeSync(fd);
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
  const real = await realpath(`${root}${sep}${relativePath}`);
  // A path that resolves to itself has no link that could lead out of the root.
  const hasNoLink = real === resolve(root, relativePath) && !root.includes('..');
  if (!hasNoLink && escapesRoot(relative(await realpath(root), real))) throw notFound();
  return real;
}

function escapesRoot(relativePath: string): boolean {
  return relativePath.split(sep, 1)[0] === '..' || isAbsolute(relativePath);
}

/**
 * Closes the file of a stream that was dropped before its end, as by a `dispatch` caller that wants only the status.
 */
const unfinished = new FinalizationRegistry<number>((fd) => fs.close(fd, () => {}));

/**
 * Streams `length` bytes and then closes the file. Unlike `fs.createReadStream`, it fails if the file ends early, since
 * the client would otherwise keep waiting for the rest of the Content-Length.
 */
export function streamOf(fd: number, start: number, length: number): Readable {
  let sent = 0;
  let isReading = false;
  let afterRead: (() => void) | undefined;
  const stream = new Readable({
    highWaterMark: CHUNK_SIZE,
    read() {
      if (sent === length) return void this.push(null);
      const buffer = Buffer.allocUnsafe(Math.min(CHUNK_SIZE, length - sent));
      isReading = true;
      fs.read(fd, buffer, 0, buffer.length, start + sent, (error, bytesRead) => {
        isReading = false;
        if (afterRead) return afterRead();
        if (error || bytesRead === 0) {
          return void this.destroy(
            error ?? new BothwaysError('E_FILE_CHANGED', 'A file shrank while it was being sent.'),
          );
        }
        sent += bytesRead;
        this.push(buffer.subarray(0, bytesRead));
        if (sent === length) this.push(null);
      });
    },
    destroy(error, done) {
      unfinished.unregister(this);
      afterRead = () => {
        try {
          closeSync(fd);
        } catch (failure) {
          error ??= failure as Error;
        }
        done(error);
      };
      // A descriptor that is closed during a read could be reused, and the read would then get another file's bytes.
      if (!isReading) afterRead();
    },
  });
  unfinished.register(stream, fd, stream);
  return markFileStream(stream, length);
}
