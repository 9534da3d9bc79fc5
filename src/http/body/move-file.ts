import { randomUUID } from 'node:crypto';
import { copyFile, mkdir, rename, rm } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { retryWhileBusy } from '../../common/busy-file.js';

/** Moves a file, across devices if needed, and returns its new absolute path. The destination appears atomically. */
export async function moveFile(source: string, destination: string): Promise<string> {
  const target = resolve(destination);
  await mkdir(dirname(target), { recursive: true });
  try {
    await retryWhileBusy(() => rename(source, target));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EXDEV') throw error;
    const tempPath = join(dirname(target), `.${randomUUID()}.part`);
    try {
      await copyFile(source, tempPath);
      await retryWhileBusy(() => rename(tempPath, target));
    } finally {
      await rm(tempPath, { force: true });
    }
    await rm(source);
  }
  return target;
}
