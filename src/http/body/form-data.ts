import { type FileHandle, open } from 'node:fs/promises';
import type { FieldEntry } from './fields.js';
import type { MultipartEvent } from './multipart.js';
import type { PartHead } from './part-head.js';
import { openUpload, type UploadFolder } from './upload-folder.js';
import type { UploadedFile } from './uploaded-file.js';

export interface FormEntries {
  readonly fields: FieldEntry[];
  /** `undefined` if there were files, but no folder for them. */
  readonly files: FieldEntry<UploadedFile>[] | undefined;
}

/** Reads a multipart form to its end. The next bytes are asked for only when the last ones are on disk. */
export async function receiveForm(
  pieces: AsyncIterable<MultipartEvent>,
  folder: UploadFolder | undefined,
): Promise<FormEntries> {
  const fields: FieldEntry[] = [];
  const written: (PartHead & { path: string })[] = [];
  let hasSkipped = false;
  let handle: FileHandle | undefined;
  try {
    for await (const piece of pieces) {
      if (piece.kind === 'field') {
        fields.push([piece.name, piece.value]);
      } else if (folder === undefined) {
        hasSkipped = true;
      } else if (piece.kind === 'bytes') {
        await handle!.appendFile(piece.bytes);
      } else {
        await handle?.close();
        const path = await folder.newPath();
        handle = await open(path, 'ax');
        written.push({ ...piece.head, path });
      }
    }
  } finally {
    await handle?.close();
  }
  const files: FieldEntry<UploadedFile>[] = [];
  for (const { name, path, filename, type } of written) files.push([name, await openUpload(path, filename!, type)]);
  return { fields, files: hasSkipped ? undefined : files };
}

/** The fields before the first file. */
export async function leadingFields(pieces: AsyncIterable<MultipartEvent>): Promise<FieldEntry[]> {
  const fields: FieldEntry[] = [];
  for await (const piece of pieces) {
    if (piece.kind !== 'field') break;
    fields.push([piece.name, piece.value]);
  }
  return fields;
}
