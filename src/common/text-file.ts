import { readFile } from 'node:fs/promises';
import { shortPath } from './call-site.js';
import { BothwaysError } from './errors.js';

/** Route files start with ASCII, so UTF-16 without a byte-order mark still has a zero in its first two bytes. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return (first === 0xff && second === 0xfe) || second === 0 ? 'utf-16le' : 'utf-8';
}

/** Reads a UTF-8 or UTF-16 file, with or without a byte-order mark, and normalizes its line endings to `\n`. */
export async function readTextFile(path: string): Promise<string> {
  const bytes = await readFile(path).catch((cause: NodeJS.ErrnoException) => {
    const reason = cause.code === 'ENOENT' ? 'there is no such file' : cause.message;
    throw new BothwaysError('E_FILE_UNREADABLE', `Cannot read ${shortPath(path)}: ${reason}.`, { cause });
  });
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes).replace(/\r\n?/g, '\n');
  const broken = text.split('\n').findIndex((line) => line.includes('\uFFFD') || line.includes('\0'));
  if (broken === -1) return text;
  throw new BothwaysError(
    'E_FILE_ENCODING',
    `${shortPath(path)}:${broken + 1} is neither UTF-8 nor UTF-16. Save the file as UTF-8.`,
  );
}
