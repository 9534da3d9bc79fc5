import { type FileHandle, open } from 'node:fs/promises';
import type { FieldEntry } from './fields.js';
import type { MultipartEvent } from './multipart.js';
import type { PartHead } from './part-head.js';
import { openUpload, type UploadFolder } from './upload-folder.js';
import type { UploadedFile } from './uploaded-file.js';

export interface FormEntries {
  readonly fields: FieldEntry[];
  /** `undefined` if the form had files but they were skipped, because no upload folder was given. */
  readonly files: FieldEntry<UploadedFile>[] | undefined;
}

/** Reads a whole multipart form. Applies backpressure: each chunk is written to disk before the next is read. */
export async function receiveForm(
  events: AsyncIterable<MultipartEvent>,
  folder: UploadFolder | undefined,
): Promise<FormEntries> {
  const fields: FieldEntry[] = [];
  const written: (PartHead & { path: string })[] = [];
  let hasSkipped = false;
  let handle: FileHandle | undefined;
  try {
    for await (const event of events) {
      if (event.kind === 'field') {
        fields.push([event.name, event.value]);
      } else if (folder === undefined) {
        hasSkipped = true;
      } else if (event.kind === 'bytes') {
        await handle!.appendFile(event.bytes);
      } else {
        await handle?.close();
        const path = await folder.newPath();
        handle = await open(path, 'ax');
        written.push({ ...event.head, path });
      }
    }
  } finally {
    await handle?.close();
  }
  const files: FieldEntry<UploadedFile>[] = [];
  for (const { name, path, filename, type } of written) files.push([name, await openUpload(path, filename!, type)]);
  return { fields, files: hasSkipped ? undefined : files };
}

/** Reads the fields that come before the first file. */
export async function leadingFields(events: AsyncIterable<MultipartEvent>): Promise<FieldEntry[]> {
  const fields: FieldEntry[] = [];
  for await (const event of events) {
    if (event.kind !== 'field') break;
    fields.push([event.name, event.value]);
  }
  return fields;
}
