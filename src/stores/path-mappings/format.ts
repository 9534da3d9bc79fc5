import { BothwaysError, describe } from '../../common/errors.js';
import { asciiJson } from '../../common/json.js';
import { isRecord } from '../../common/options.js';
import type { MappingScope, PathMapping } from './store.js';

const VERSION = 1;

/** The unique key of a path within its scope. Case-insensitive. */
export function pathKey({ objectType, uriPattern }: MappingScope, path: string): string {
  return JSON.stringify([objectType, uriPattern, path.toLowerCase()]);
}

/** The unique key of an object within its scope. */
export function objectKey({ objectType, uriPattern }: MappingScope, identifier: string): string {
  return JSON.stringify([objectType, uriPattern, identifier]);
}

/** Encodes a mapping as one line of ASCII JSON, which no database or connection charset can corrupt. */
export function encodeMapping({ objectType, uriPattern, path, identifier }: PathMapping): string {
  return asciiJson({ version: VERSION, objectType, uriPattern, path, identifier });
}

/** `location` says where the record was found, for error messages. */
export function decodeMapping(record: string, location: string): PathMapping {
  const { version, objectType, uriPattern, path, identifier } = parse(record);
  if (typeof version === 'number' && version !== VERSION) {
    throw new BothwaysError(
      'E_STORE_FORMAT',
      `The path mapping at ${location} has format version ${version}, and this bothways reads ${VERSION}. ` +
        'Update bothways.',
    );
  }
  const mapping = { objectType, uriPattern, path, identifier };
  if (version === VERSION && Object.values(mapping).every((field) => typeof field === 'string')) {
    return mapping as PathMapping;
  }
  const message = `The path mapping at ${location} is damaged: ${describe(record)}. Repair it, or remove it.`;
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

/** Whether the line is an unfinished write. It is safe to skip, because no link was generated from it. */
export function isTruncated(record: string): boolean {
  const start = '{"version":';
  if (!record.startsWith(start)) return start.startsWith(record);
  return !record.endsWith('"}') && parse(record).version === undefined;
}
