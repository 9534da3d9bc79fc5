import { randomUUID } from 'node:crypto';
import { chmod, mkdir, opendir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

export const PRIVATE_FILE = 0o600;
export const PRIVATE_FOLDER = 0o700;
const STICKY = 0o1000;

/** Gives `undefined` in place of an error with one of the codes. */
export async function unless<T>(codes: readonly string[], work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (codes.includes((error as NodeJS.ErrnoException).code ?? '')) return undefined;
    throw error;
  }
}

export function unlessMissing<T>(work: Promise<T>): Promise<T | undefined> {
  return unless(['ENOENT'], work);
}

export function readIfPresent(path: string): Promise<Buffer | undefined> {
  return unlessMissing(readFile(path));
}

/** Makes a folder that only its owner can enter and that git ignores. One that exists keeps its mode and its .gitignore. */
export async function makePrivateFolder(directory: string): Promise<void> {
  await mkdir(directory, { recursive: true, mode: PRIVATE_FOLDER });
  await unless(['EEXIST'], writeFile(join(directory, '.gitignore'), '*\n', { flag: 'wx' }));
}

/** Closes a folder that was there already to other users, unless it is shared or holds a file that is not ours. */
export async function closeOwnFolder(directory: string, isOurs: (name: string) => boolean): Promise<void> {
  const { mode, uid } = await stat(directory);
  if ((mode & 0o077) === 0 || (mode & STICKY) !== 0 || uid !== process.getuid?.() || directory === tmpdir()) return;
  for await (const { name } of await opendir(directory))
    if (!/^\.git(?:ignore|keep)$/.test(name) && !isOurs(name)) return;
  // Some mounted volumes have no modes to change.
  await unless(['EPERM', 'ENOTSUP'], chmod(directory, PRIVATE_FOLDER));
}

/**
 * Readers see the old content or the new, even if the process is killed, which can leave a file that ends in `.tmp`.
 * A missing folder is made, as a private one.
 */
export async function writeAtomically(path: string, content: string | Uint8Array): Promise<void> {
  const draft = `${path}.${randomUUID()}.tmp`;
  const write = () => writeFile(draft, content, { mode: PRIVATE_FILE }).then(() => true);
  try {
    if (!(await unlessMissing(write()))) await makePrivateFolder(dirname(path)).then(write);
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true }).catch(() => {});
    throw error;
  }
}
