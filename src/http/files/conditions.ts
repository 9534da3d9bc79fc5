import type { IncomingHttpHeaders } from 'node:http';
import fresh from 'fresh';
import parseRange from 'range-parser';
import { HttpError } from '../http-error.js';

// RFC 9110, sections 13 and 14.

export interface Validators {
  readonly etag: string;
  readonly 'last-modified': string;
}

export interface ByteRange {
  readonly start: number;
  /** The last byte, not the one after it. */
  readonly end: number;
}

/** Throws a 412 if the client wants only a version that this is not. */
export function checkPreconditions(headers: IncomingHttpHeaders, validators: Validators): void {
  const tags = headers['if-match']?.match(/(?:W\/)?"[^"]*"|\*/g);
  const fails =
    tags === undefined
      ? Date.parse(validators['last-modified']) > dateOf(headers['if-unmodified-since'])
      : !tags?.some((tag) => tag === '*' || matchesStrongly(tag, validators));
  if (fails) throw new HttpError(412, 'The file has changed.', { code: 'E_PRECONDITION_FAILED' });
}

/** Whether the client has this version. Its Cache-Control is meant for caches, and fetch() sends one with each condition. */
export function isUnchanged(headers: IncomingHttpHeaders, validators: Validators): boolean {
  return fresh({ ...headers, 'cache-control': undefined }, { ...validators });
}

/** The one range to send, or `undefined` for the whole file, as also for several ranges. Throws a 416. */
export function rangeOf(headers: IncomingHttpHeaders, validators: Validators, size: number): ByteRange | undefined {
  const { range } = headers;
  const version = headers['if-range'] as string | undefined;
  if (range === undefined || size === 0 || !/^bytes=/i.test(range)) return undefined;
  if (version !== undefined && !matchesStrongly(version, validators) && version !== validators['last-modified']) {
    return undefined;
  }
  // One that ends before it starts is malformed, but range-parser takes it for one outside the file.
  if ([...range.matchAll(/[=,]\s*(\d+)-(\d+)/g)].some(([, start, end]) => Number(end) < Number(start)))
    return undefined;
  // A suffix that is longer than the file means all of it, but range-parser refuses it.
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

/** NaN unless it looks like an HTTP date: `Date.parse` finds a date even in "0". All three formats mean GMT. */
function dateOf(header = ''): number {
  return /^\w+,? .* \d\d:\d\d:\d\d /.test(header) ? Date.parse(`${header.replace(/ GMT$/, '')} GMT`) : Number.NaN;
}
