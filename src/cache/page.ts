import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import type { Exchange } from '../http/exchange.js';
import { EXTRAS, HttpResponse, mergeVary, type ResponseHeaders } from '../http/response.js';
import { payloadOf } from '../http/to-response.js';

/** A cached response. */
export interface Page {
  readonly headers: ResponseHeaders;
  /** The body's original type, so that middleware sees the same body on a cache hit as on a miss. */
  readonly kind: 'text' | 'bytes' | 'json';
  readonly body: Buffer;
}

/** Stored at the base key of a page that has a `Vary` header. Lists the request headers that select a variant. */
export interface Variants {
  readonly vary: readonly string[];
}

/** Stored in place of a page that may only be looked up after its controller's `beforeRoute` guard has run. */
export const GUARDED = { guarded: true } as const;
export type Guarded = typeof GUARDED;

export type PageEntry = Page | Variants | Guarded;

const FORMAT = 1;
const UNCACHEABLE = /\b(?:private|no-store)\b/i;

export function digest(data: string | Buffer): string {
  return createHash('sha256').update(data).digest('base64url');
}

function isPersonalResponse(response: HttpResponse): boolean {
  return response.headers['set-cookie'] !== undefined || response[EXTRAS]?.flash !== undefined;
}

/** Converts a response to a Page, or returns `undefined` if the response is not cacheable. */
export function pageOf(response: HttpResponse): Page | undefined {
  const { status, headers, body } = response;
  if (status !== 200 || body === undefined || body instanceof Readable) return undefined;
  if (isPersonalResponse(response) || UNCACHEABLE.test(String(headers['cache-control']))) return undefined;
  const bytes = Buffer.from(payloadOf(response) as string | Buffer);
  // Use a weak ETag, because the host framework may compress the body.
  const etag = headers.etag ?? `W/"${digest(bytes).slice(0, 27)}"`;
  const kind = typeof body === 'string' ? 'text' : Buffer.isBuffer(body) ? 'bytes' : 'json';
  return { headers: structuredClone({ ...headers, etag }), kind, body: bytes };
}

/**
 * Returns the request headers that a page varies by, once all middleware has run. Returns `undefined` if the page must
 * not be stored.
 */
export function varyOf(sent: HttpResponse, page: Page | Guarded, exchange: Exchange): string[] | undefined {
  const vary = mergeVary(
    'headers' in page ? page.headers.vary : undefined,
    sent.headers.vary,
    exchange.responseHeader('vary'),
  );
  if (vary === '*' || isPersonalResponse(sent) || UNCACHEABLE.test(String(exchange.responseHeader('cache-control'))))
    return undefined;
  return vary.toLowerCase().split(', ').filter(Boolean).sort();
}

/** Builds a fresh response for each request, because middleware may mutate it. */
export function responseOf({ headers, kind, body }: Page): HttpResponse {
  const content: unknown =
    kind === 'bytes' ? Buffer.from(body) : kind === 'text' ? body.toString() : JSON.parse(body.toString());
  return Object.assign(new HttpResponse(200, content), { headers: structuredClone(headers) });
}

/** Serializes an entry as one line of JSON followed by the body. */
export function encodePage(entry: PageEntry): Buffer {
  const { body = Buffer.alloc(0), ...head } = entry as Partial<Page>;
  return Buffer.concat([Buffer.from(`${JSON.stringify({ format: FORMAT, ...head })}\n`), body]);
}

/** Parses a stored entry. An entry in another format version is treated as a cache miss. */
export function decodePage(bytes: Buffer): PageEntry | undefined {
  const end = bytes.indexOf('\n');
  const { format, ...head } = JSON.parse(bytes.toString('utf8', 0, end)) as { format: unknown } & PageEntry;
  if (format !== FORMAT) return undefined;
  return 'kind' in head ? { ...head, body: bytes.subarray(end + 1) } : head;
}
