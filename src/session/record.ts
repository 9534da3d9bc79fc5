import { BothwaysError, describe } from '../common/errors.js';
import { isRecord } from '../common/options.js';
import { fromFields, type SessionContents, toFields } from './contents.js';
import type { StoredSession } from './store.js';

const FORMAT = 1;

export interface LiveRecord {
  readonly expires: number;
  readonly contents: SessionContents;
}

/** Temporarily replaces the record of a destroyed or regenerated session. It holds no values. */
export interface Tombstone {
  readonly expires: number;
  readonly ended: number;
  /** The session's new key, if it was regenerated. */
  readonly successor?: string | undefined;
}

export type SessionRecord = LiveRecord | Tombstone;

export function encodeRecord(record: SessionRecord): StoredSession {
  const expires = Math.ceil(record.expires);
  const fields =
    'contents' in record ? toFields(record.contents) : { ended: record.ended, successor: record.successor };
  return { text: JSON.stringify({ v: FORMAT, expires, ...fields }), expiresAt: expires };
}

/** Returns the error instead of throwing: a corrupt record counts as a missing session, not as a store failure. */
export function decodeRecord(key: string, text: string, now: number): SessionRecord | BothwaysError {
  const fields = parse(text);
  if (!isRecord(fields)) return corruptRecordError(key, 'it is not a JSON object');
  const { v, expires, ended, successor } = fields;
  if (v !== FORMAT)
    return corruptRecordError(key, `its format is ${describe(v)}, and this version reads format ${FORMAT}`);
  if (typeof expires === 'number') {
    if (typeof ended === 'number') {
      return { expires, ended, successor: typeof successor === 'string' && isKey(successor) ? successor : undefined };
    }
    const contents = fromFields(fields, now);
    if (contents) return { expires, contents };
  }
  return corruptRecordError(key, 'its fields are damaged');
}

/** Reads the expiry time from the record's prefix, which is the same in every format version. */
export function expiryOf(text: string): number | undefined {
  const digits = /^\{"v":\d+,"expires":(\d+),/.exec(text)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

export function isKey(text: string): boolean {
  return /^[\da-f]{64}$/.test(text);
}

/** Discards the parse error, because its message would quote session data. */
function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function corruptRecordError(key: string, reason: string): BothwaysError {
  const message = `The stored session ${key} cannot be read: ${reason}. The request goes on without it.`;
  return new BothwaysError('E_SESSION_CORRUPT', message);
}
