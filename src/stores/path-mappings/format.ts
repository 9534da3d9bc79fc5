import { BothwaysError, describe } from '../../common/errors.js';
import { asciiJson } from '../../common/json.js';
import { isRecord } from '../../common/options.js';
import type { MappingScope, PathMapping } from './store.js';

const VERSION = 1;

/** What is unique about a path. */
export function pathKey({ objectType, uriPattern }: MappingScope, path: string): string {
  return JSON.stringify([objectType, uriPattern, path.toLowerCase()]);
}

/** What is unique about an object. */
export function objectKey({ objectType, uriPattern }: MappingScope, identifier: string): string {
  return JSON.stringify([objectType, uriPattern, identifier]);
}

/** One line of JSON. It is ASCII, so that no character set of a database or a connection can change it. */
export function encodeMapping({ objectType, uriPattern, path, identifier }: PathMapping): string {
  return asciiJson({ version: VERSION, objectType, uriPattern, path, identifier });
}

/** `place` says where the record was found. */
export function decodeMapping(record: string, place: string): PathMapping {
  const { version, objectType, uriPattern, path, identifier } = parse(record);
  if (typeof version === 'number' && version !== VERSION) {
    throw new BothwaysError(
      'E_STORE_FORMAT',
      `The path mapping at ${place} has format version ${version}, and this bothways reads ${VERSION}. Update bothways.`,
    );
  }
  const mapping = { objectType, uriPattern, path, identifier };
  if (version === VERSION && Object.values(mapping).every((field) => typeof field === 'string')) {
    return mapping as PathMapping;
  }
  const message = `The path mapping at ${place} is damaged: ${describe(record)}. Repair it, or remove it.`;
  throw new BothwaysError('E_STORE_FORMAT', message);
}

function parse(record: string): Record<string, unknown> {
  try {
    const parsed: unknown = JSON.parse(record);
    return isRecord(parsed) ? parsed : {};
  } catch {
    return {};
  }
}

/** Whether this is what a write leaves that has not ended. No link was made from it, so nothing is lost without it. */
export function isCutShort(record: string): boolean {
  const start = '{"version":';
  if (!record.startsWith(start)) return start.startsWith(record);
  return !record.endsWith('"}') && parse(record).version === undefined;
}
