import { randomUUID } from 'node:crypto';
import { chmod, mkdir, opendir, readdir, readFile, rename, rm, stat, unlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { retryWhileBusy } from '../../common/busy-file.js';

export const PRIVATE_FILE = 0o600;
export const PRIVATE_FOLDER = 0o700;
const STICKY = 0o1000;

/** Resolves to `undefined` if `work` rejects with one of the error codes. */
export async function ignoreCodes<T>(codes: readonly string[], work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (codes.includes((error as NodeJS.ErrnoException).code ?? '')) return undefined;
    throw error;
  }
}

export function ignoreMissing<T>(work: Promise<T>): Promise<T | undefined> {
  return ignoreCodes(['ENOENT'], work);
}

export function readIfPresent(path: string): Promise<Buffer | undefined> {
  return ignoreMissing(retryWhileBusy(() => readFile(path)));
}

export async function listIfPresent(directory: string): Promise<string[]> {
  return (await ignoreMissing(retryWhileBusy(() => readdir(directory)))) ?? [];
}

/** Deletes a file, and returns whether it was there. */
export async function removeIfPresent(path: string): Promise<boolean> {
  return (await ignoreMissing(retryWhileBusy(() => unlink(path)).then(() => true))) ?? false;
}

/** The files of one store, in a folder that may hold others. */
export interface OwnFiles {
  /** Matches them in a .gitignore. */
  readonly pattern: string;
  includes(name: string): boolean;
}

/** Resolves a store's `directory`. An empty one is most likely a variable that was not set. */
export function resolveFolder(directory: string, caller: string): string {
  if (directory === '') {
    process.emitWarning(
      `The option "directory" of ${caller} is empty, so its files go straight into the working directory. ` +
        "Name a folder, or '.' if that is what you want.",
      { code: 'BOTHWAYS_EMPTY_DIRECTORY' },
    );
  }
  return resolve(directory);
}

/**
 * Creates an owner-only folder that git ignores. An existing folder keeps its mode and its .gitignore. Pass `files` if
 * it may exist: unless it is the store's alone, git is then told to ignore only those.
 */
export async function makePrivateFolder(directory: string, files?: OwnFiles): Promise<void> {
  await mkdir(directory, { recursive: true, mode: PRIVATE_FOLDER });
  if (await ignoreMissing(stat(join(directory, '.gitignore')))) return;
  const pattern = files && !(await isOnlyFor(files, directory)) ? files.pattern : '*';
  await ignoreCodes(['EEXIST'], writeFile(join(directory, '.gitignore'), `${pattern}\n`, { flag: 'wx' }));
}

async function isOnlyFor(files: OwnFiles, directory: string): Promise<boolean> {
  if (directory === process.cwd() || directory === tmpdir()) return false;
  for await (const { name } of await opendir(directory))
    if (!/^\.git(?:ignore|keep)$/.test(name) && !files.includes(name)) return false;
  return true;
}

/** Makes an existing folder owner-only, unless it is shared, belongs to another user or contains unrelated files. */
export async function restrictFolder(directory: string, files: OwnFiles): Promise<void> {
  const { mode, uid } = await stat(directory);
  if ((mode & 0o077) === 0 || (mode & STICKY) !== 0 || uid !== process.getuid?.()) return;
  if (!(await isOnlyFor(files, directory))) return;
  // Some mounted volumes do not support chmod.
  await ignoreCodes(['EPERM', 'ENOTSUP'], chmod(directory, PRIVATE_FOLDER));
}

/**
 * Writes a temporary file and renames it, so readers see either the old or the new content. A killed process may leave
 * a `.tmp` file behind. Creates the folder, as private, if it is missing.
 */
export async function writeAtomically(path: string, content: string | Uint8Array): Promise<void> {
  const tempPath = `${path}.${randomUUID()}.tmp`;
  const write = () => writeFile(tempPath, content, { mode: PRIVATE_FILE }).then(() => true);
  try {
    if (!(await ignoreMissing(write()))) await makePrivateFolder(dirname(path)).then(write);
    await retryWhileBusy(() => rename(tempPath, path));
  } catch (error) {
    await rm(tempPath, { force: true }).catch(() => {});
    throw error;
  }
}
