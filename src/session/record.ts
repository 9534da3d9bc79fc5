import { BothwaysError, describe } from '../common/errors.js';
import { isRecord } from '../common/options.js';
import { fromFields, type SessionContents, toFields } from './contents.js';
import { isKey } from './ids.js';
import type { StoredSession } from './store.js';

const FORMAT = 1;
/** Matches Node's default `requestTimeout`, so even a slow upload finds out that its session has ended. */
export const TOMBSTONE_LIFETIME = 5 * 60_000;

/** A stored session in one of the states of `states.ts`. The last two are tombstones, which hold no values. */
export type SessionRecord = { readonly expires: number } & (
  | { readonly state: 'live'; readonly contents: SessionContents }
  | { readonly state: 'moved'; readonly successor: string; readonly isRevoked?: undefined }
  /** `isRevoked` says that `endSessions()` ended the session, and not a request of its own browser. */
  | { readonly state: 'ended'; readonly successor?: undefined; readonly isRevoked: boolean }
);

/** The keys of an owner's sessions, each with the time until which it is listed. */
export type Listings = Map<string, number>;

export function encodeRecord(contents: SessionContents, expires: number): StoredSession {
  return encode(toFields(contents), expires);
}

export function encodeTombstone({ successor, isRevoked }: { successor?: string; isRevoked?: boolean }): StoredSession {
  const ended = Date.now();
  return encode({ ended, successor, revoked: isRevoked || undefined }, ended + TOMBSTONE_LIFETIME);
}

/** Returns `null` if there is nothing to list. */
export function encodeOwnerRecord(listings: Listings): StoredSession | null {
  const expires = [...listings.values()].reduce((latest, until) => Math.max(latest, until), 0);
  return listings.size === 0 ? null : encode({ sessions: Object.fromEntries(listings) }, expires);
}

function encode(fields: Record<string, unknown>, expires: number): StoredSession {
  const expiresAt = Math.ceil(expires);
  return { text: JSON.stringify({ v: FORMAT, expires: expiresAt, ...fields }), expiresAt };
}

/** Drops the listings that have expired by `now`. Returns `undefined` if the record is damaged. */
export function decodeOwnerRecord(text: string | undefined, now: number): Listings | undefined {
  if (text === undefined) return new Map();
  const fields = parse(text);
  if (!isRecord(fields) || fields.v !== FORMAT || !isRecord(fields.sessions)) return undefined;
  const entries = Object.entries(fields.sessions).map(([session, until]) => [session, Number(until)] as const);
  return new Map(entries.filter(([session, until]) => isKey(session) && until > now));
}

/** Returns the error instead of throwing: a corrupt record counts as a missing session, not as a store failure. */
export function decodeRecord(key: string, text: string, now: number): SessionRecord | BothwaysError {
  const fields = parse(text);
  if (!isRecord(fields)) return corruptRecordError(key, 'it is not a JSON object');
  const { v, expires, ended, successor, revoked } = fields;
  if (v !== FORMAT)
    return corruptRecordError(key, `its format is ${describe(v)}, and this version reads format ${FORMAT}`);
  if (typeof expires === 'number') {
    if (typeof ended === 'number') {
      return isKey(successor)
        ? { state: 'moved', expires, successor }
        : { state: 'ended', expires, isRevoked: revoked === true };
    }
    const contents = fromFields(fields, now);
    if (contents) return { state: 'live', expires, contents };
  }
  return corruptRecordError(key, 'its fields are damaged');
}

/** Reads the expiry time from the record's prefix, which is the same in every format version. */
export function expiryOf(text: string): number | undefined {
  const digits = /^\{"v":\d+,"expires":(\d+),/.exec(text)?.[1];
  return digits === undefined ? undefined : Number(digits);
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
