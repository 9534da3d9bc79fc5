import { basename, resolve } from 'node:path';
import { BothwaysError } from '../../common/errors.js';
import { isPlainObject, isRecord } from '../../common/options.js';
import type { Exchange, HostBody } from '../exchange.js';
import { kindOf } from './body-kind.js';
import { charsetOf } from './charset.js';
import { bodyConsumed } from './errors.js';
import { type FieldEntry, group } from './fields.js';
import { openUpload, type SaveFile } from './upload-folder.js';
import type { UploadedFile } from './uploaded-file.js';

// Interop with the host's body parsers: reads the body and files that they parsed, and exposes ours to native code.

/** An uploaded file in the shape that koa-body or multer uses. */
interface HostFile {
  filepath?: string;
  originalFilename?: string | null;
  fieldname?: string;
  path?: string;
  buffer?: Buffer;
  originalname?: string;
  mimetype?: string | null;
  size?: number;
}

/** Where koa-body 6 keeps the raw text on the parsed body. Later versions set `rawBody`. */
const UNPARSED = Symbol.for('unparsedBody');

/** Reads a property set by the host's parser. Some Koa middleware sets it on `ctx.req` instead of `ctx.request`. */
function hostProperty({ hostBody, stream }: Exchange, key: keyof HostBody | 'file'): unknown {
  const own: unknown = hostBody && Reflect.get(hostBody, key);
  return own === undefined ? Reflect.get(stream, key) : own;
}

export function hostData(exchange: Exchange): unknown {
  const body = hostProperty(exchange, 'body');
  if (body !== undefined) return body;
  throw bodyConsumed();
}

/** Whether the host has read the body but not parsed it, as `express.raw()` does. */
export function hostHasOnlyBytes(exchange: Exchange): boolean {
  const body = hostProperty(exchange, 'body');
  return Buffer.isBuffer(body) || (body === undefined && hostProperty(exchange, 'rawBody') !== undefined);
}

/** Whether the host shows no sign of having kept the body. Express 4's parsers leave `{}` for a type that they skip. */
export function hostHasNothing(exchange: Exchange): boolean {
  if (hostProperty(exchange, 'rawBody') ?? hostProperty(exchange, 'files') ?? hostProperty(exchange, 'file')) {
    return false;
  }
  const body = hostProperty(exchange, 'body');
  return body === undefined || (kindOf(exchange) !== 'json' && isPlainObject(body) && Object.keys(body).length === 0);
}

/** The host's copy of the raw body, if it has kept one. */
export function hostBytes(exchange: Exchange): Buffer | undefined {
  const kept = hostProperty(exchange, 'rawBody');
  const body = kept === undefined || kept === null ? hostProperty(exchange, 'body') : undefined;
  const copy = kept ?? (body as { [UNPARSED]?: unknown } | null | undefined)?.[UNPARSED];
  if (typeof copy === 'string') return Buffer.from(copy);
  if (Buffer.isBuffer(copy ?? body)) return (copy ?? body) as Buffer;
  return typeof body === 'string' && isOwnCopy(body, exchange) ? Buffer.from(body) : undefined;
}

/** Whether text that the host decoded gives the bytes that were sent, once it is encoded as UTF-8. */
function isOwnCopy(text: string, exchange: Exchange): boolean {
  if (kindOf(exchange) !== 'text' || text.includes('\ufffd')) return false;
  const { 'content-type': type, 'content-length': length } = exchange.headers;
  const size = Buffer.byteLength(text);
  if (/^utf-?8$/i.test(charsetOf(type) ?? 'utf-8')) return length === undefined || size === Number(length);
  // Other charsets agree with UTF-8 only on ASCII, with one byte for each character.
  return size === text.length && size === Number(length);
}

export function noRawCopy(exchange: Exchange): BothwaysError {
  if (hostProperty(exchange, 'body') === undefined) return bodyConsumed();
  return new BothwaysError(
    'E_BODY_CONSUMED',
    `The app's own parser has read the body of ${exchange.method} ${exchange.path} and kept no raw copy. ` +
      'Put the router ahead of it, or have it keep one: koaBody({ includeUnparsed: true }), or ' +
      'express.json({ verify: (req, res, bytes) => { req.rawBody = bytes; } }).',
  );
}

/**
 * Wraps the files that the host's parser received. Files on disk stay in place, and the app must delete them. Only
 * in-memory files are written to the upload folder.
 */
export async function hostFiles(exchange: Exchange, save: SaveFile): Promise<FieldEntry<UploadedFile>[]> {
  const given = [hostProperty(exchange, 'files'), hostProperty(exchange, 'file')];
  const entries: FieldEntry<UploadedFile>[] = [];
  for (const [field, file] of given.flatMap((value) => listFiles(value, ''))) {
    const filename = file.originalFilename ?? file.originalname ?? '';
    if (filename === '' && !file.size) continue;
    const path = file.filepath ?? file.path;
    const type = file.mimetype ?? undefined;
    const upload =
      path === undefined
        ? save({ filename, type, content: [file.buffer!] })
        : openUpload(resolve(path), filename, type);
    entries.push([file.fieldname ?? field, await upload]);
  }
  return entries;
}

function listFiles(value: unknown, field: string): FieldEntry<HostFile>[] {
  if (Array.isArray(value)) return value.flatMap((item) => listFiles(item, field));
  if (!isRecord(value)) return [];
  if (typeof (value.filepath ?? value.path) === 'string' || Buffer.isBuffer(value.buffer)) return [[field, value]];
  return field === '' ? Object.entries(value).flatMap(([name, item]) => (name ? listFiles(item, name) : [])) : [];
}

/** Exposes the parsed body on `ctx.request` or `req` for native code. Files use the shape of koa-body. */
export function exposeToHost({ hostBody }: Exchange, body: unknown, files?: readonly FieldEntry<UploadedFile>[]): void {
  if (hostBody === undefined || body === undefined) return;
  (hostBody as { body?: unknown }).body = body;
  if (!files?.length) return;
  const described = files.map(([field, { path, name, type, size }]): FieldEntry<object> => {
    return [field, { filepath: path, newFilename: basename(path), originalFilename: name, mimetype: type, size }];
  });
  Object.assign(hostBody, { files: group(described) });
}
