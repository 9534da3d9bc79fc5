import { randomUUID } from 'node:crypto';
import { copyFile, mkdir, rename, rm } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';

/** Moves a file, also to another device, and gives its new absolute path. Nobody ever sees half of it there. */
export async function moveFile(source: string, destination: string): Promise<string> {
  const target = resolve(destination);
  await mkdir(dirname(target), { recursive: true });
  try {
    await rename(source, target);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EXDEV') throw error;
    const draft = join(dirname(target), `.${randomUUID()}.part`);
    try {
      await copyFile(source, draft);
      await rename(draft, target);
    } finally {
      await rm(draft, { force: true });
    }
    await rm(source);
  }
  return target;
}
