import { Readable } from 'node:stream';
import type { Exchange } from '../http/exchange.js';
import { HttpResponse, type ResponseHeaders } from '../http/response.js';
import { digest } from './keys.js';
import { isPersonalResponse } from './sharing.js';
import { restoreBody, type StoredBody, storeBody } from './stored-body.js';

/** A handler's response, as it was before any middleware saw it. */
export interface Page extends StoredBody {
  readonly headers: ResponseHeaders;
  /** Whether the page was taken before its controller's `afterRoute`, which must then run on every hit. */
  readonly needsAfterRoute: boolean;
}

/** Stored at the base key of a page that has a `Vary` header. Lists the request headers that select a variant. */
export interface Variants {
  readonly vary: readonly string[];
}

export type PageEntry = Page | Variants;

const FORMAT = 2;

/** Converts a response to a Page, or returns `undefined` if the response is not cacheable. */
export function pageOf(response: HttpResponse, exchange: Exchange, needsAfterRoute: boolean): Page | undefined {
  const { status, headers, body } = response;
  if (status !== 200 || body === undefined || body instanceof Readable || isPersonalResponse(response))
    return undefined;
  const stored = storeBody(body, exchange.hasJsonReplacer);
  if (stored === undefined) return undefined;
  // Use a weak ETag, because the host framework may compress the body.
  const etag = headers.etag ?? `W/"${digest(stored.body).slice(0, 27)}"`;
  return { ...stored, headers: structuredClone({ ...headers, etag }), needsAfterRoute };
}

/** Builds a fresh response for each request, because middleware may mutate it. */
export function responseOf(page: Page): HttpResponse {
  return Object.assign(new HttpResponse(200, restoreBody(page)), { headers: structuredClone(page.headers) });
}

/** Serializes an entry as one line of JSON followed by the body. */
export function encodePage(entry: PageEntry): Buffer {
  const { body = Buffer.alloc(0), ...head } = entry as Partial<Page>;
  const v8 = head.kind === 'data' ? majorOfV8() : undefined;
  return Buffer.concat([Buffer.from(`${JSON.stringify({ format: FORMAT, v8, ...head })}\n`), body]);
}

/** Parses a stored entry. An empty entry, another format, and data that a later V8 has written are all cache misses. */
export function decodePage(bytes: Buffer): PageEntry | undefined {
  const end = bytes.indexOf('\n');
  if (end === -1) return undefined;
  const { format, v8 = 0, ...head } = JSON.parse(bytes.toString('utf8', 0, end)) as EntryHead;
  if (format !== FORMAT || v8 > majorOfV8()) return undefined;
  return 'kind' in head ? { ...head, body: bytes.subarray(end + 1) } : head;
}

type EntryHead = { format: unknown; v8?: number } & PageEntry;

function majorOfV8(): number {
  return Number.parseInt(process.versions.v8, 10);
}
