import type { Readable } from 'node:stream';

const FILE_LENGTH = Symbol.for('bothways.fileLength');

type FileStream = Readable & { [FILE_LENGTH]?: number };

/** Marks a stream as one that gives `length` bytes of a file. */
export function markFileStream(stream: FileStream, length: number): Readable {
  stream[FILE_LENGTH] = length;
  return stream;
}

/** Takes the bytes of a file's stream if all of them are buffered, as those of a small file are after one read. */
export function takeWholeFile(stream: FileStream): Buffer | undefined {
  const isWhole = stream.readableLength === stream[FILE_LENGTH] && stream.readableEncoding === null;
  return (isWhole && !stream.destroyed && (stream.read() as Buffer | null)) || undefined;
}
