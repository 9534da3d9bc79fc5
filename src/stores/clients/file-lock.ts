import { randomUUID } from 'node:crypto';
import { type FileHandle, mkdir, open, readdir, rename, rmdir, stat, unlink } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { makePrivateFolder, PRIVATE_FILE, PRIVATE_FOLDER, readIfPresent, unless, unlessMissing } from './files.js';

/*
 * The lock of a file is the folder `<file>.lock`. Each contender puts a claim in it, an empty file, and whoever then finds
 * itself alone holds the lock. The holder writes the new content into its claim and renames that over the file. Anyone may
 * remove a claim that has grown old: if its holder was slow and not dead, the rename fails and it starts again.
 */

export const LOCK_SUFFIX = '.lock';
const STALE_AFTER = 1500;
const GIVE_UP_AFTER = 10_000;

/** Gives the new content, `null` to remove the file, or `undefined` to leave it. It may be asked more than once. */
export type FileChange = (current: Buffer | undefined) => string | Uint8Array | null | undefined;

export interface UpdateOptions {
  /** Waits until the content is on the disk, so that it survives a loss of power. */
  readonly durable?: boolean;
}

/** The last update of each file in this process, which thus never competes with itself. */
const queues = new Map<string, Promise<unknown>>();

/**
 * Reads, changes and writes a file as one step among all processes, and says whether it changed anything. Readers need no
 * lock. A missing folder is made, as a private one.
 */
export function updateFile(path: string, change: FileChange, options: UpdateOptions = {}): Promise<boolean> {
  const update = Promise.resolve(queues.get(path)).then(() => keepTrying(path, change, options));
  const leave = () => queues.get(path) === end && queues.delete(path);
  const end: Promise<unknown> = update.then(leave, leave);
  queues.set(path, end);
  return update;
}

/** Removes the claims that killed processes have left, and the lock if no other is in it. */
export async function clearStaleLock(lock: string): Promise<void> {
  for (const name of (await unlessMissing(readdir(lock))) ?? []) {
    const claim = await unlessMissing(stat(join(lock, name)));
    if (claim && Math.abs(Date.now() - claim.mtimeMs) > STALE_AFTER) await unlessMissing(unlink(join(lock, name)));
  }
  await removeIfEmpty(lock);
}

async function keepTrying(path: string, change: FileChange, options: UpdateOptions): Promise<boolean> {
  const deadline = performance.now() + GIVE_UP_AFTER;
  for (let attempt = 1; performance.now() < deadline; attempt++) {
    const changed = await tryOnce(path, change, options);
    if (changed !== undefined) return changed;
    await clearStaleLock(path + LOCK_SUFFIX);
    await setTimeout(Math.random() * Math.min(2 ** attempt, 50));
  }
  throw new Error(`${path} has been locked for ${GIVE_UP_AFTER / 1000} s.`);
}

/** Gives nothing if the lock could not be had, or was lost. */
async function tryOnce(path: string, change: FileChange, { durable }: UpdateOptions): Promise<boolean | undefined> {
  const lock = path + LOCK_SUFFIX;
  const name = randomUUID();
  const claim = join(lock, name);
  const handle = await makeClaim(path, claim);
  if (handle === undefined) return undefined;
  try {
    const claims = await unlessMissing(readdir(lock));
    if (claims?.length !== 1 || claims[0] !== name) return undefined;
    const next = change(await readIfPresent(path));
    if (next === undefined) return false;
    if (next === null)
      return await unlessMissing(
        stat(claim)
          .then(() => unlessMissing(unlink(path)))
          .then(() => true),
      );
    await handle.writeFile(next);
    if (durable) await handle.datasync();
    await handle.close();
    return await unlessMissing(rename(claim, path).then(() => true));
  } finally {
    await handle.close();
    await unlessMissing(unlink(claim));
    await removeIfEmpty(lock);
  }
}

async function makeClaim(path: string, claim: string): Promise<FileHandle | undefined> {
  const makeLock = () => unless(['EEXIST'], mkdir(dirname(claim), PRIVATE_FOLDER)).then(() => true);
  if (!(await unlessMissing(makeLock()))) await makePrivateFolder(dirname(path)).then(makeLock);
  return unlessMissing(open(claim, 'wx', PRIVATE_FILE));
}

function removeIfEmpty(lock: string): Promise<void> {
  return unless(['ENOENT', 'ENOTEMPTY', 'EEXIST'], rmdir(lock));
}
