import { type FileHandle, open } from 'node:fs/promises';
import { ByteCollector } from './byte-collector.js';
import type { FieldEntry } from './fields.js';
import type { FileSink } from './multipart.js';
import type { PartHead } from './part-head.js';
import { openUpload, type UploadFolder } from './upload-folder.js';
import type { UploadedFile } from './uploaded-file.js';

/** How many bytes make one write. Each write is a trip to the thread pool, which costs as much as copying 100 KB. */
const BATCH_SIZE = 2 ** 19;

/** Writes the files of one form to its upload folder, in order and in batches. */
export class UploadWriter implements FileSink {
  readonly #folder: UploadFolder;
  readonly #written: (PartHead & { path: string })[] = [];
  #handle: FileHandle | undefined;
  #batch = new ByteCollector();
  /** The end of the queue of file operations. After one has failed, the rest are skipped. */
  #queue: Promise<void> = Promise.resolve();
  #backlog: Promise<void> | undefined;

  constructor(folder: UploadFolder) {
    this.#folder = folder;
  }

  begin(head: PartHead): void {
    this.#flush();
    this.#enqueue(async () => {
      await this.#handle?.close();
      const path = await this.#folder.newPath();
      this.#handle = await open(path, 'ax');
      this.#written.push({ ...head, path });
    });
  }

  write(bytes: Buffer): void {
    this.#batch.add(bytes);
    if (this.#batch.size >= BATCH_SIZE) this.#flush();
  }

  /** One batch is written while the next is received, so that two at most are in memory. */
  takeBacklog(): Promise<void> | undefined {
    const backlog = this.#backlog;
    this.#backlog = undefined;
    return backlog;
  }

  /** Awaits `receiving`, which feeds this writer, and returns the files. However it ends, no file is left open. */
  async filesAfter(receiving: Promise<void>): Promise<FieldEntry<UploadedFile>[]> {
    try {
      await receiving;
      this.#flush();
      await this.#queue;
    } finally {
      await this.#queue.catch(() => {});
      await this.#handle?.close();
    }
    const files: FieldEntry<UploadedFile>[] = [];
    for (const { name, path, filename = '', type } of this.#written) {
      files.push([name, await openUpload(path, filename, type)]);
    }
    return files;
  }

  #flush(): void {
    const { chunks, size } = this.#batch;
    if (size === 0) return;
    this.#batch = new ByteCollector();
    this.#backlog = this.#queue;
    this.#enqueue(async () => {
      const { bytesWritten } = await this.#handle!.writev(chunks);
      // A full disk first shows as a short write. Writing the rest either completes the batch or gives the error.
      if (bytesWritten < size) await this.#handle!.appendFile(Buffer.concat(chunks).subarray(bytesWritten));
    });
  }

  #enqueue(operation: () => Promise<void>): void {
    this.#queue = this.#queue.then(operation);
    // The failure is reported by whoever awaits the queue next, which may be later.
    this.#queue.catch(() => {});
  }
}
