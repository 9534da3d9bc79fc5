import type { Limits } from '../limits.js';
import { charsetOf, decoderFor } from './charset.js';
import { parametersOf } from './header-parameters.js';
import { type PartHead, readPartHead } from './part-head.js';
import { PartSplitter, type Stretch } from './part-splitter.js';
import { malformed, overLimit } from './refusals.js';

/** What a form consists of, in order. `bytes` belong to the last `file`. */
export type MultipartEvent =
  | { readonly kind: 'field'; readonly name: string; readonly value: string }
  | { readonly kind: 'file'; readonly head: PartHead }
  | { readonly kind: 'bytes'; readonly bytes: Buffer };

export type Chunks = AsyncIterable<Buffer> | Iterable<Buffer>;

/** Takes a multipart form apart, within the limits. It reads no further than its caller does. */
export async function* piecesOf(chunks: Chunks, contentType: string, limits: Limits): AsyncIterable<MultipartEvent> {
  const charset = charsetOf(contentType);
  // Everything but the content of files counts as body, less the line break that the splitter adds.
  const used = { body: -2, fields: 0, files: 0, fileSize: 0 };
  const use = (limit: keyof typeof used, amount: number) => {
    if ((used[limit] += amount) > limits[limit]) throw overLimit(limit, limits);
  };
  let part: { head: PartHead; content: Buffer[]; hasBegun: boolean } | undefined;

  for await (const stretch of stretchesOf(chunks, contentType)) {
    if (stretch.kind === 'frame') {
      use('body', stretch.size);
      if (stretch.opens) part = { head: readPartHead(stretch.opens, charset), content: [], hasBegun: false };
      continue;
    }
    const { head, content, hasBegun } = part!;
    const { bytes, isLast } = stretch;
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
    if (!hasBegun && (head.filename !== '' || bytes.length > 0)) {
      use('files', 1);
      part!.hasBegun = true;
      yield { kind: 'file', head };
    }
    use('fileSize', bytes.length);
    if (bytes.length > 0) yield { kind: 'bytes', bytes };
  }
}

async function* stretchesOf(chunks: Chunks, contentType: string): AsyncIterable<Stretch> {
  const boundary = parametersOf(contentType).get('boundary');
  if (!boundary || boundary.includes('"')) throw malformed('The Content-Type of a multipart form needs a boundary.');
  let splitter: PartSplitter | undefined;
  for await (const chunk of chunks) if (chunk.length > 0) yield* (splitter ??= new PartSplitter(boundary)).write(chunk);
  splitter?.end();
}
