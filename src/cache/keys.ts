import { createHash } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { BothwaysError, describe } from '../common/errors.js';
import { isPlainObject } from '../common/options.js';
import { CONTEXT, EXCHANGE, type HttpRequest } from '../http/request.js';
import { hostnameOf } from '../matching/host.js';
import { decodeLeniently } from '../matching/values.js';
import { toUriText } from '../uri/binding-value.js';
import type { RouteCacheOptions } from './options.js';

/** What the page cache knows of a route. */
export interface PageOwner {
  readonly options: RouteCacheOptions;
  /** Tells the route from any other that could answer the same URL, on every server and in every release. */
  identify(request: HttpRequest): string;
}

export function digest(data: string | Buffer): string {
  return createHash('sha256').update(data).digest('base64url');
}

/** The key of a page, or of its list of `Vary` headers. */
export async function baseKeyOf(request: HttpRequest, owner: PageOwner, version: string): Promise<string> {
  const { host, mountPath, querystring } = request[EXCHANGE];
  const url = [hostnameOf(host), request[CONTEXT].basePath(request), mountPath, request.path, querystring];
  const customKey = (await owner.options.key?.(request)) ?? null;
  return `page:${digest(JSON.stringify([version, owner.identify(request), url, customKey], keyReplacer))}`;
}

/** The key of the copy for these request headers. */
export function variantKey(baseKey: string, vary: readonly string[], headers: IncomingHttpHeaders): string {
  return `page:${digest(JSON.stringify([baseKey, vary.map((name) => [name, headers[name] ?? null])]))}`;
}

/** The tags of a page: one for each way in which `clearCache` can select it. */
export function pageTagsOf(request: HttpRequest, version: string): string[] {
  const paths = new Set([undefined, request.path, request[CONTEXT].basePath(request) + request.path]);
  return [...paths].flatMap((path) => [tagOf(path, undefined), tagOf(path, version)]);
}

/** Paths that differ only in case, percent-encoding or trailing slash share a tag. Clearing too much is harmless. */
export function tagOf(path: string | undefined, version: string | undefined): string {
  const plain = path === undefined ? null : decodeLeniently(path.replace(/\/?(?:[?#].*)?$/s, '')).toLowerCase();
  return `page:${digest(JSON.stringify([plain, version ?? null])).slice(0, 22)}`;
}

/** A JSON replacer for cache keys. Most class instances would serialize as `{}`, making all callers share a page. */
function keyReplacer(_name: string, value: unknown): unknown {
  if (value == null || Array.isArray(value) || isPlainObject(value)) return value;
  const text = toUriText(value);
  if (text !== undefined) return text;
  throw new BothwaysError(
    'E_CACHE_KEY',
    `A page's key cannot hold ${describe(value)}. Return text, numbers or plain data.`,
  );
}
