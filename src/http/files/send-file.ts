import { closeSync, type Stats } from 'node:fs';
import { extname, win32 } from 'node:path';
import contentDisposition from 'content-disposition';
import { BYTES, lookUpType } from '../media-types.js';
import { type AnyRequest, EXCHANGE } from '../request.js';
import type { HttpResponse } from '../response.js';
import { type ByteRange, checkPreconditions, isUnchanged, rangeOf, type Validators } from './conditions.js';
import { type FileLocation, openFile, streamOf } from './open-file.js';

export interface SendFileOptions extends FileLocation {
  readonly name?: string | undefined;
  readonly disposition: 'inline' | 'attachment';
}

/**
 * Fills in the response with the whole file, a byte range or a 304. Headers already on the response take precedence.
 */
export async function sendFile(options: SendFileOptions, response: HttpResponse, request: AnyRequest): Promise<void> {
  const { fd, stats } = await openFile(options);
  try {
    response.headers = { ...headersFor(options, stats, request), ...response.headers };
    const range = selectRange(response, request, stats.size);
    if (range !== undefined) {
      const length = range.end - range.start + 1;
      response.header('content-length', length).body = streamOf(fd, range.start, length);
      return;
    }
  } catch (error) {
    closeSync(fd);
    throw error;
  }
  closeSync(fd);
}

function headersFor(
  { path, name, disposition }: SendFileOptions,
  stats: Stats,
  request: AnyRequest,
): Record<string, string> {
  const fileName = sentName(name ?? '') || sentName(win32.basename(path));
  return {
    'content-type': lookUpType(extname(path)) ?? lookUpType(extname(fileName)) ?? BYTES,
    // An ASCII fallback forces every non-ASCII name into `filename*`. Browsers disagree on how to read Latin-1 in
    // `filename` (RFC 6266, appendix D).
    'content-disposition': contentDisposition(fileName, {
      type: disposition,
      fallback: fileName.replace(/[^ -~]/g, '?'),
    }),
    'x-content-type-options': 'nosniff',
    'accept-ranges': 'bytes',
    etag: `"${stats.size.toString(36)}-${Math.round(stats.mtimeMs * 1000).toString(36)}"`,
    'last-modified': new Date(Math.min(stats.mtimeMs, Date.now())).toUTCString(),
    // Without Cache-Control, a shared cache could guess a lifetime and serve the file without the route's guards.
    'cache-control': String(request[EXCHANGE].responseHeader('cache-control') ?? 'no-cache'),
  };
}

/** A name that starts at a root or a drive, or has a `.` or `..` segment. */
const LOOKS_LIKE_PATH = /^(?:[a-z]:)?[/\\]|(?:^|[/\\])\.\.?[/\\]/i;

/**
 * Makes a name fit for a browser to show and save. A path gives its last segment, while a slash in a title such as
 * "Report 2024/25.pdf" becomes an underscore. Bidi controls go too, as they can make "exe.txt" of "txt.exe".
 */
function sentName(given: string): string {
  const name = given.toWellFormed().replace(/[\p{Cc}\p{Bidi_Control}]/gu, '');
  // win32.basename splits on both forward slashes and backslashes.
  return LOOKS_LIKE_PATH.test(name) ? win32.basename(`/${name}`) : name.replace(/[/\\]/g, '_');
}

/**
 * Applies the conditional and Range headers. Sets the status, and returns the range to send (`undefined` for a 304).
 */
function selectRange(response: HttpResponse, { method, headers }: AnyRequest, size: number): ByteRange | undefined {
  const whole = { start: 0, end: size - 1 };
  // Conditions and ranges do not apply to an error page or to the result of a POST.
  if (response.status !== 200 || (method !== 'GET' && method !== 'HEAD')) return whole;
  const validators = response.headers as unknown as Validators;
  checkPreconditions(headers, validators);
  if (isUnchanged(headers, validators)) {
    response.status = 304;
    return undefined;
  }
  const range = method === 'GET' ? rangeOf(headers, validators, size) : undefined;
  if (range === undefined) return whole;
  response.header('content-range', `bytes ${range.start}-${range.end}/${size}`).status = 206;
  return range;
}
