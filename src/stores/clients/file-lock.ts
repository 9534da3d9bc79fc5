import { randomUUID } from 'node:crypto';
import { type FileHandle, mkdir, open, rename, rmdir, stat, unlink } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { retryWhileBusy } from '../../common/busy-file.js';
import {
  ignoreCodes,
  ignoreMissing,
  listIfPresent,
  makePrivateFolder,
  PRIVATE_FILE,
  PRIVATE_FOLDER,
  readIfPresent,
  removeIfPresent,
} from './files.js';

/*
 * A file's lock is the folder `<file>.lock`. Each contender creates an empty claim file in that folder, and holds the
 * lock if its claim is then the only one. The holder writes the new content to its claim and renames the claim over the
 * file. Any process may delete a stale claim. If the holder was slow rather than dead, its rename fails and it retries.
 */

export const LOCK_SUFFIX = '.lock';
const STALE_AFTER = 1500;
const LOCK_TIMEOUT = 10_000;

/** Returns the new content, `null` to delete the file, or `undefined` to leave it. May be called again on a retry. */
export type FileChange = (current: Buffer | undefined) => string | Uint8Array | null | undefined;

export interface UpdateOptions {
  /** Syncs the content to disk before the rename, so that it survives a power loss. */
  readonly durable?: boolean;
}

/** The tail of each file's update queue. Queueing stops this process from contending with itself for a lock. */
const queues = new Map<string, Promise<unknown>>();

/**
 * Performs a read-modify-write that is atomic across processes, and returns whether the file changed. Readers need no
 * lock. Creates the folder, as private, if it is missing.
 */
export function updateFile(path: string, change: FileChange, options: UpdateOptions = {}): Promise<boolean> {
  const update = Promise.resolve(queues.get(path)).then(() => updateWithRetry(path, change, options));
  const dequeue = () => queues.get(path) === tail && queues.delete(path);
  const tail: Promise<unknown> = update.then(dequeue, dequeue);
  queues.set(path, tail);
  return update;
}

/** Deletes stale claims left by killed processes, then deletes the lock folder if it is empty. */
export async function clearStaleLock(lock: string): Promise<void> {
  for (const name of await listIfPresent(lock)) {
    const claim = await ignoreMissing(retryWhileBusy(() => stat(join(lock, name))));
    if (claim && Math.abs(Date.now() - claim.mtimeMs) > STALE_AFTER) await removeIfPresent(join(lock, name));
  }
  await removeIfEmpty(lock);
}

async function updateWithRetry(path: string, change: FileChange, options: UpdateOptions): Promise<boolean> {
  const deadline = performance.now() + LOCK_TIMEOUT;
  for (let attempt = 1; performance.now() < deadline; attempt++) {
    const changed = await tryOnce(path, change, options);
    if (changed !== undefined) return changed;
    await clearStaleLock(path + LOCK_SUFFIX);
    await setTimeout(Math.random() * Math.min(2 ** attempt, 50));
  }
  throw new Error(`${path} has been locked for ${LOCK_TIMEOUT / 1000} s.`);
}

/** Returns `undefined` if the lock was not acquired or was lost. */
async function tryOnce(path: string, change: FileChange, { durable }: UpdateOptions): Promise<boolean | undefined> {
  const lock = path + LOCK_SUFFIX;
  const name = randomUUID();
  const claim = join(lock, name);
  const handle = await makeClaim(path, claim);
  if (handle === undefined) return undefined;
  try {
    const claims = await listIfPresent(lock);
    if (claims.length !== 1 || claims[0] !== name) return undefined;
    const next = change(await readIfPresent(path));
    if (next === undefined) return false;
    if (next === null) {
      const removeIfHeld = () => stat(claim).then(() => ignoreMissing(unlink(path)));
      return await ignoreMissing(retryWhileBusy(removeIfHeld).then(() => true));
    }
    await handle.writeFile(next);
    if (durable) await handle.datasync();
    await handle.close();
    return await ignoreMissing(retryWhileBusy(() => rename(claim, path)).then(() => true));
  } finally {
    await handle.close();
    await removeIfPresent(claim);
    await removeIfEmpty(lock);
  }
}

async function makeClaim(path: string, claim: string): Promise<FileHandle | undefined> {
  const makeFolder = () => mkdir(dirname(claim), PRIVATE_FOLDER);
  const makeLock = () => ignoreCodes(['EEXIST'], retryWhileBusy(makeFolder)).then(() => true);
  if (!(await ignoreMissing(makeLock()))) await makePrivateFolder(dirname(path)).then(makeLock);
  return ignoreMissing(retryWhileBusy(() => open(claim, 'wx', PRIVATE_FILE)));
}

/** An empty folder that is busy can stay, as it locks nothing. */
function removeIfEmpty(lock: string): Promise<void> {
  return ignoreCodes(['ENOENT', 'ENOTEMPTY', 'EEXIST', 'EPERM', 'EBUSY'], rmdir(lock));
}
