import { randomUUID } from 'node:crypto';
import { openAsBlob } from 'node:fs';
import { type FileHandle, mkdir, mkdtemp, open, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import type { Exchange } from '../exchange.js';
import { BYTES, mediaTypeOf } from '../media-types.js';
import { ByteCollector } from './byte-collector.js';
import { safeFileName } from './file-name.js';
import type { FilePart } from './multipart.js';
import type { UploadOption } from './settings.js';
import { UploadedFile } from './uploaded-file.js';

/** How many bytes make one write. Each write is a trip to the thread pool, which costs as much as copying 100 KB. */
const BATCH_SIZE = 2 ** 19;

/** Writes one file, under a random name. No part of the path comes from the client. */
export type SaveFile = (part: Omit<FilePart, 'name'>) => Promise<UploadedFile>;

/**
 * Lets `fill` save files to a temporary folder, which is created for the first file, with owner-only permissions. The
 * folder is removed immediately if `fill` fails, and otherwise when the request ends.
 */
export async function withUploadFolder<Result>(
  exchange: Exchange,
  option: UploadOption,
  fill: (save: SaveFile) => Promise<Result>,
): Promise<Result> {
  const parent = resolve((typeof option === 'object' && option.directory) || tmpdir());
  let folder: string | undefined;
  const remove = () => rm(folder!, { recursive: true, force: true });
  try {
    const result = await fill(async ({ filename = '', type, content }) => {
      if (folder === undefined) {
        await mkdir(parent, { recursive: true });
        folder = await mkdtemp(join(parent, 'bothways-upload-'));
      }
      const path = join(folder, randomUUID());
      const file = await open(path, 'ax');
      await writeInBatches(file, content).finally(() => file.close());
      return openUpload(path, filename, type);
    });
    if (folder !== undefined) exchange.lifecycle.cleanUp(remove);
    return result;
  } catch (error) {
    if (folder !== undefined) await remove().catch((failure: unknown) => exchange.report(failure));
    throw error;
  }
}

/** One batch is written while the next is received, so that two at most are in memory. */
async function writeInBatches(file: FileHandle, content: FilePart['content']): Promise<void> {
  const write = async ({ chunks, size }: ByteCollector) => {
    const { bytesWritten } = await file.writev(chunks);
    // A full disk first shows as a short write. Writing the rest either completes the batch or gives the error.
    if (bytesWritten < size) await file.appendFile(Buffer.concat(chunks).subarray(bytesWritten));
  };
  let batch = new ByteCollector();
  let writing: Promise<void> | undefined;
  for await (const chunk of content) {
    batch.add(chunk);
    if (batch.size < BATCH_SIZE) continue;
    await writing;
    // A failure is thrown by the next `await writing`, and must not count as unhandled until then.
    (writing = write(batch)).catch(() => {});
    batch = new ByteCollector();
  }
  await writing;
  await write(batch);
}

/** Creates an UploadedFile for a fully written file, and sanitizes the client-supplied name and type. */
export async function openUpload(path: string, name: string, type: string | undefined): Promise<UploadedFile> {
  const essence = mediaTypeOf(type);
  const isType = /^[\w.+-]+\/[\w.+-]+$/.test(essence);
  const { size } = await stat(path);
  return new UploadedFile(await openAsBlob(path), {
    path,
    size,
    name: safeFileName(name),
    type: isType ? essence : BYTES,
  });
}
