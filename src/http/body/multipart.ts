import type { Limits } from '../limits.js';
import { charsetOf, decoderFor } from './charset.js';
import { malformed, overLimit } from './errors.js';
import { parametersOf } from './header-parameters.js';
import { type PartHead, readPartHead } from './part-head.js';
import { type MultipartSegment, PartSplitter } from './part-splitter.js';

/** One event in a multipart form. A `bytes` event belongs to the most recent `file` event. */
export type MultipartEvent =
  | { readonly kind: 'field'; readonly name: string; readonly value: string }
  | { readonly kind: 'file'; readonly head: PartHead }
  | { readonly kind: 'bytes'; readonly bytes: Buffer };

export type Chunks = AsyncIterable<Buffer> | Iterable<Buffer>;

/** Parses a multipart form into events, and enforces the limits. Reads input only as the caller asks for events. */
export async function* piecesOf(chunks: Chunks, contentType: string, limits: Limits): AsyncIterable<MultipartEvent> {
  const charset = charsetOf(contentType);
  // Everything except file content counts toward the body limit. The -2 offsets the CRLF that the splitter prepends.
  const used = { body: -2, fields: 0, files: 0, fileSize: 0 };
  const use = (limit: keyof typeof used, amount: number) => {
    if ((used[limit] += amount) > limits[limit]) throw overLimit(limit, limits);
  };
  let part: { head: PartHead; content: Buffer[]; hasStarted: boolean } | undefined;

  for await (const segment of segmentsOf(chunks, contentType)) {
    if (segment.kind === 'frame') {
      use('body', segment.size);
      if (segment.partHeaders)
        part = { head: readPartHead(segment.partHeaders, charset), content: [], hasStarted: false };
      continue;
    }
    const { head, content, hasStarted } = part!;
    const { bytes, isLast } = segment;
    if (head.filename === undefined) {
      use('body', bytes.length);
      content.push(bytes);
      if (!isLast) continue;
      use('fields', 1);
      const decode = decoderFor(charsetOf(head.type) ?? charset);
      yield { kind: 'field', name: head.name, value: decode(Buffer.concat(content)) };
      continue;
    }
    // A file input that was left blank sends a part with neither a file name nor content.
    if (!hasStarted && (head.filename !== '' || bytes.length > 0)) {
      use('files', 1);
      part!.hasStarted = true;
      yield { kind: 'file', head };
    }
    use('fileSize', bytes.length);
    if (bytes.length > 0) yield { kind: 'bytes', bytes };
  }
}

async function* segmentsOf(chunks: Chunks, contentType: string): AsyncIterable<MultipartSegment> {
  const boundary = parametersOf(contentType).get('boundary');
  if (!boundary || boundary.includes('"')) throw malformed('The Content-Type of a multipart form needs a boundary.');
  let splitter: PartSplitter | undefined;
  for await (const chunk of chunks) if (chunk.length > 0) yield* (splitter ??= new PartSplitter(boundary)).write(chunk);
  splitter?.end();
}
