import { randomUUID } from 'node:crypto';
import { chmod, mkdir, opendir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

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
  return ignoreMissing(readFile(path));
}

/** Creates an owner-only folder that git ignores. An existing folder keeps its mode and its .gitignore. */
export async function makePrivateFolder(directory: string): Promise<void> {
  await mkdir(directory, { recursive: true, mode: PRIVATE_FOLDER });
  await ignoreCodes(['EEXIST'], writeFile(join(directory, '.gitignore'), '*\n', { flag: 'wx' }));
}

/** Makes an existing folder owner-only, unless it is shared, belongs to another user or contains unrelated files. */
export async function restrictFolder(directory: string, isOurs: (name: string) => boolean): Promise<void> {
  const { mode, uid } = await stat(directory);
  if ((mode & 0o077) === 0 || (mode & STICKY) !== 0 || uid !== process.getuid?.() || directory === tmpdir()) return;
  for await (const { name } of await opendir(directory))
    if (!/^\.git(?:ignore|keep)$/.test(name) && !isOurs(name)) return;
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
    await rename(tempPath, path);
  } catch (error) {
    await rm(tempPath, { force: true }).catch(() => {});
    throw error;
  }
}
