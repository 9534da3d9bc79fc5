import { writeFile } from 'node:fs/promises';
import { basename, resolve } from 'node:path';
import { BothwaysError } from '../../common/errors.js';
import { isRecord } from '../../common/options.js';
import type { Exchange, HostBody } from '../exchange.js';
import { type FieldEntry, group } from './fields.js';
import { bodyIsGone } from './refusals.js';
import { openUpload, type UploadFolder } from './upload-folder.js';
import type { UploadedFile } from './uploaded-file.js';

// What the host's own parser has left behind, and what we leave for native code in turn.

/** A file as koa-body describes it, or as multer does. */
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

/** Some Koa middleware writes to Node's request rather than to Koa's. */
function leftBehind(exchange: Exchange, key: keyof HostBody | 'file'): unknown {
  const [own, onStream] = [exchange.hostBody, exchange.stream].map((holder) => Reflect.get(holder ?? {}, key));
  return own === undefined ? onStream : own;
}

export function hostData(exchange: Exchange): unknown {
  const body = leftBehind(exchange, 'body');
  if (body !== undefined) return body;
  throw bodyIsGone();
}

/** Whether the host has read the body but not parsed it, as `express.raw()` does. */
export function hostHasOnlyBytes(exchange: Exchange): boolean {
  const body = leftBehind(exchange, 'body');
  return Buffer.isBuffer(body) || (body === undefined && leftBehind(exchange, 'rawBody') !== undefined);
}

export function hostBytes(exchange: Exchange): Buffer {
  const copy = leftBehind(exchange, 'rawBody');
  if (typeof copy === 'string') return Buffer.from(copy);
  const bytes = copy ?? hostData(exchange);
  if (Buffer.isBuffer(bytes)) return bytes;
  throw new BothwaysError(
    'E_BODY_CONSUMED',
    `The app's own parser has read the body of ${exchange.method} ${exchange.path} and kept no raw copy. Put the router ` +
      'ahead of it, or have it keep one: koaBody({ includeUnparsed: true }), or ' +
      'express.json({ verify: (req, res, bytes) => { req.rawBody = bytes; } }).',
  );
}

/** The host's files stay its own to remove. Only those that it holds in memory go into our folder. */
export async function hostFiles(exchange: Exchange, folder: UploadFolder): Promise<FieldEntry<UploadedFile>[]> {
  const given = [leftBehind(exchange, 'files'), leftBehind(exchange, 'file')];
  const entries: FieldEntry<UploadedFile>[] = [];
  for (const [field, file] of given.flatMap((value) => listFiles(value, ''))) {
    const name = file.originalFilename ?? file.originalname ?? '';
    if (name === '' && !file.size) continue;
    const stored = file.filepath ?? file.path;
    const path = stored === undefined ? await folder.newPath() : resolve(stored);
    if (stored === undefined) await writeFile(path, file.buffer!);
    entries.push([file.fieldname ?? field, await openUpload(path, name, file.mimetype ?? undefined)]);
  }
  return entries;
}

function listFiles(value: unknown, field: string): FieldEntry<HostFile>[] {
  if (Array.isArray(value)) return value.flatMap((item) => listFiles(item, field));
  if (!isRecord(value)) return [];
  if (typeof (value.filepath ?? value.path) === 'string' || Buffer.isBuffer(value.buffer)) return [[field, value]];
  return field === '' ? Object.entries(value).flatMap(([name, item]) => (name ? listFiles(item, name) : [])) : [];
}

/** Puts what we have parsed in `ctx.request` or `req`, with the files as koa-body would describe them. */
export function publish({ hostBody }: Exchange, body: unknown, files: readonly FieldEntry<UploadedFile>[] = []): void {
  if (hostBody === undefined || body === undefined) return;
  Object.assign(hostBody, { body });
  if (files.length === 0) return;
  const described = files.map(([field, { path, name, type, size }]): FieldEntry<object> => {
    return [field, { filepath: path, newFilename: basename(path), originalFilename: name, mimetype: type, size }];
  });
  Object.assign(hostBody, { files: group(described) });
}
