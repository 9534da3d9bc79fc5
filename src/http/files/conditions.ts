import type { IncomingHttpHeaders } from 'node:http';
import fresh from 'fresh';
import parseRange from 'range-parser';
import { HttpError } from '../http-error.js';

// Conditional requests and range requests (RFC 9110, sections 13 and 14).

export interface Validators {
  readonly etag: string;
  readonly 'last-modified': string;
}

export interface ByteRange {
  readonly start: number;
  /** Inclusive. */
  readonly end: number;
}

/** Throws a 412 if the If-Match or If-Unmodified-Since condition fails. */
export function checkPreconditions(headers: IncomingHttpHeaders, validators: Validators): void {
  const tags = headers['if-match']?.match(/(?:W\/)?"[^"]*"|\*/g);
  const fails =
    tags === undefined
      ? Date.parse(validators['last-modified']) > dateOf(headers['if-unmodified-since'])
      : !tags?.some((tag) => tag === '*' || matchesStrongly(tag, validators));
  if (fails) throw new HttpError(412, 'The file has changed.', { code: 'E_PRECONDITION_FAILED' });
}

/**
 * Whether the client's cached copy is still fresh. The request's Cache-Control is ignored: it is meant for caches, and
 * fetch() adds one to every conditional request.
 */
export function isUnchanged(headers: IncomingHttpHeaders, validators: Validators): boolean {
  if (!headers['if-none-match'] && !headers['if-modified-since']) return false;
  return fresh({ ...headers, 'cache-control': undefined }, { ...validators });
}

/**
 * Returns the byte range to send, or `undefined` to send the whole file (also when several ranges are requested).
 * Throws a 416 if the range is unsatisfiable.
 */
export function rangeOf(headers: IncomingHttpHeaders, validators: Validators, size: number): ByteRange | undefined {
  const { range } = headers;
  const version = headers['if-range'] as string | undefined;
  if (range === undefined || size === 0 || !/^bytes=/i.test(range)) return undefined;
  if (version !== undefined && !matchesStrongly(version, validators) && version !== validators['last-modified']) {
    return undefined;
  }
  // A range that ends before it starts is malformed and must be ignored, but range-parser reports it as unsatisfiable.
  if ([...range.matchAll(/[=,]\s*(\d+)-(\d+)/g)].some(([, start, end]) => Number(end) < Number(start)))
    return undefined;
  // A suffix range longer than the file means the whole file, but range-parser rejects it.
  const clamped = range.replace(/([=,]\s*-)(\d+)/g, (_, lead: string, count) => lead + Math.min(Number(count), size));
  const ranges = parseRange(size, clamped, { combine: true });
  if (ranges === -1) {
    throw new HttpError(416, `The file has ${size} bytes.`, {
      code: 'E_RANGE_NOT_SATISFIABLE',
      headers: { 'content-range': `bytes */${size}` },
    });
  }
  return ranges !== -2 && ranges.length === 1 ? ranges[0] : undefined;
}

function matchesStrongly(tag: string, { etag }: Validators): boolean {
  return tag === etag && !tag.startsWith('W/');
}

/**
 * Parses an HTTP date, or returns NaN. The format is checked first, because `Date.parse` accepts even "0". All three
 * HTTP date formats are in GMT.
 */
function dateOf(header = ''): number {
  return /^\w+,? .* \d\d:\d\d:\d\d /.test(header) ? Date.parse(`${header.replace(/ GMT$/, '')} GMT`) : Number.NaN;
}
