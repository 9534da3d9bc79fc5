import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import type { Exchange } from '../http/exchange.js';
import { EXTRAS, HttpResponse, mergeVary, type ResponseHeaders } from '../http/response.js';
import { payloadOf } from '../http/to-response.js';

/** A response as the cache keeps it. */
export interface Page {
  readonly headers: ResponseHeaders;
  /** What the body was, so that middleware sees the same on a hit as on a miss. */
  readonly kind: 'text' | 'bytes' | 'json';
  readonly body: Buffer;
}

/** Stands in the place of a page that has a Vary header, and names the request headers that pick one of its copies. */
export interface Variants {
  readonly vary: readonly string[];
}

/** Stands in the place of a page that is kept behind a guard of its controller. */
export const GUARDED = { guarded: true } as const;
export type Guarded = typeof GUARDED;

export type PageEntry = Page | Variants | Guarded;

const FORMAT = 1;
const FORBIDDEN = /\b(?:private|no-store)\b/i;

export function digest(data: string | Buffer): string {
  return createHash('sha256').update(data).digest('base64url');
}

function isPersonal(response: HttpResponse): boolean {
  return response.headers['set-cookie'] !== undefined || response[EXTRAS]?.flash !== undefined;
}

/** The page for a response, unless the response is not one to keep or to share. */
export function pageOf(response: HttpResponse): Page | undefined {
  const { status, headers, body } = response;
  if (status !== 200 || body === undefined || body instanceof Readable) return undefined;
  if (isPersonal(response) || FORBIDDEN.test(String(headers['cache-control']))) return undefined;
  const bytes = Buffer.from(payloadOf(response) as string | Buffer);
  // Weak, because the host may compress the page.
  const etag = headers.etag ?? `W/"${digest(bytes).slice(0, 27)}"`;
  const kind = typeof body === 'string' ? 'text' : Buffer.isBuffer(body) ? 'bytes' : 'json';
  return { headers: structuredClone({ ...headers, etag }), kind, body: bytes };
}

/** The request headers that a page varies by, now that all middleware has had its say. `undefined` forbids storing it. */
export function varyOf(sent: HttpResponse, page: Page | Guarded, exchange: Exchange): string[] | undefined {
  const vary = mergeVary(
    'headers' in page ? page.headers.vary : undefined,
    sent.headers.vary,
    exchange.responseHeader('vary'),
  );
  if (vary === '*' || isPersonal(sent) || FORBIDDEN.test(String(exchange.responseHeader('cache-control'))))
    return undefined;
  return vary.toLowerCase().split(', ').filter(Boolean).sort();
}

/** A response of its own for each request, since middleware may change it. */
export function responseOf({ headers, kind, body }: Page): HttpResponse {
  const content: unknown =
    kind === 'bytes' ? Buffer.from(body) : kind === 'text' ? body.toString() : JSON.parse(body.toString());
  return Object.assign(new HttpResponse(200, content), { headers: structuredClone(headers) });
}

/** One line of JSON, then the body. */
export function encodePage(entry: PageEntry): Buffer {
  const { body = Buffer.alloc(0), ...head } = entry as Partial<Page>;
  return Buffer.concat([Buffer.from(`${JSON.stringify({ format: FORMAT, ...head })}\n`), body]);
}

/** An entry of another format is a miss: the page is rendered again. */
export function decodePage(bytes: Buffer): PageEntry | undefined {
  const end = bytes.indexOf('\n');
  const { format, ...head } = JSON.parse(bytes.toString('utf8', 0, end)) as { format: unknown } & PageEntry;
  if (format !== FORMAT) return undefined;
  return 'kind' in head ? { ...head, body: bytes.subarray(end + 1) } : head;
}
