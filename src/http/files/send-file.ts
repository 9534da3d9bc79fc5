import type { Stats } from 'node:fs';
import { extname, win32 } from 'node:path';
import contentDisposition from 'content-disposition';
import { BYTES, lookUpType } from '../media-types.js';
import { type AnyRequest, EXCHANGE } from '../request.js';
import type { HttpResponse } from '../response.js';
import { type ByteRange, checkPreconditions, isUnchanged, rangeOf, type Validators } from './conditions.js';
import { type FilePlace, openFile, streamOf } from './open-file.js';

export interface FileOrder extends FilePlace {
  readonly name?: string | undefined;
  readonly disposition: 'inline' | 'attachment';
}

/** Makes the response into the file, a part of it, or a 304. Headers that it has already are kept. */
export async function sendFile(order: FileOrder, response: HttpResponse, request: AnyRequest): Promise<void> {
  const { handle, stats } = await openFile(order);
  try {
    response.headers = { ...headersFor(order, stats, request), ...response.headers };
    const range = selectPart(response, request, stats.size);
    if (range !== undefined) {
      const length = range.end - range.start + 1;
      response.header('content-length', length).body = streamOf(handle, range.start, length);
      return;
    }
  } catch (error) {
    await handle.close();
    throw error;
  }
  await handle.close();
}

function headersFor({ path, name, disposition }: FileOrder, stats: Stats, request: AnyRequest): Record<string, string> {
  // The Windows rules know both kinds of slash.
  const shown = (win32.basename(`/${name ?? ''}`) || win32.basename(path)).toWellFormed();
  return {
    'content-type': lookUpType(extname(path)) ?? lookUpType(extname(shown)) ?? BYTES,
    // With an ASCII fallback every other name also goes as `filename*`. Browsers do not agree on Latin-1 (RFC 6266, appendix D).
    'content-disposition': contentDisposition(shown, { type: disposition, fallback: shown.replace(/[^ -~]/g, '?') }),
    'x-content-type-options': 'nosniff',
    'accept-ranges': 'bytes',
    etag: `"${stats.size.toString(36)}-${Math.round(stats.mtimeMs * 1000).toString(36)}"`,
    'last-modified': new Date(Math.min(stats.mtimeMs, Date.now())).toUTCString(),
    // Left to guess a lifetime, a shared cache would hand out the file without asking the route's guards.
    'cache-control': String(request[EXCHANGE].responseHeader('cache-control') ?? 'no-cache'),
  };
}

/** Sets the status that the request's conditions call for, and gives the bytes that go with it. */
function selectPart(response: HttpResponse, { method, headers }: AnyRequest, size: number): ByteRange | undefined {
  const whole = { start: 0, end: size - 1 };
  // An error page, or the result of a POST, is not what the client's conditions are about.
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
