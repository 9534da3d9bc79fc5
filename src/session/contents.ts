import { BothwaysError, describe } from '../common/errors.js';
import { jsonByteLength } from '../common/json.js';
import { isRecord } from '../common/options.js';
import { isKey } from './ids.js';

export const MAX_BYTES = 256 * 1024;
/** The size limit when flashing a failed submission. It leaves headroom for the CSRF token and a few messages. */
export const MAX_BYTES_WITH_FORM = MAX_BYTES - 4096;
export const FLASH_LIFETIME = 5 * 60_000;
/** Any crawler that loads a form starts a session that holds only a token. */
const TOKEN_LIFETIME = 24 * 60 * 60_000;

export interface Flash<Value = unknown> {
  readonly value: Value;
  /** Distinguishes this value from a later one flashed under the same key. */
  readonly id: string;
  /** The expiry time, in milliseconds since the epoch. */
  readonly until: number;
}

/** The errors and old input of a form that failed validation. */
export interface FailedSubmission {
  readonly errors: Record<string, string[]>;
  readonly old: Record<string, unknown>;
}

/** A session's data. A key is in `values` or in `flash`, never both. Stored values are never mutated in place. */
export interface SessionContents {
  readonly values: Map<string, unknown>;
  readonly flash: Map<string, Flash>;
  form?: Flash<FailedSubmission> | undefined;
  /** Whether a CSRF token has been issued. */
  csrf?: boolean | undefined;
  /** The URL of the last page shown, for `back()`. */
  previous?: string | undefined;
  /** When the cookie was last sent. */
  renewed?: number | undefined;
  /** The key of the record that lists the sessions of this session's owner. */
  owner?: string | undefined;
  /** Until when that record lists this session. */
  listed?: number | undefined;
  /** Whether the session may still adopt the tokens of other first tabs. */
  fresh?: true | undefined;
  /** The hashes of the tokens that it has adopted. */
  tokens?: string[] | undefined;
  /** A mark of the last write of each process, the latest first. */
  writes?: string[] | undefined;
}

/**
 * A replayable change. It is applied to the request's copy at once, and again at save time to the latest stored
 * contents, so parallel requests merge instead of overwriting each other.
 */
export type SessionEdit = (contents: SessionContents) => void;

export function emptyContents(): SessionContents {
  return { values: new Map(), flash: new Map() };
}

export function applyEdits(contents: SessionContents, edits: readonly SessionEdit[]): SessionContents {
  const copy = { ...contents, values: new Map(contents.values), flash: new Map(contents.flash) };
  for (const edit of edits) edit(copy);
  return copy;
}

/** Sets a value in place of any flash value. `undefined` removes the key. */
export function setValue({ values, flash }: SessionContents, key: string, value: unknown): void {
  flash.delete(key);
  if (value === undefined) values.delete(key);
  else values.set(key, value);
}

/** Whether the session holds something that the app has set, as opposed to only a token or flash values. */
export function hasValues({ values, owner }: SessionContents): boolean {
  return values.size > 0 || owner !== undefined;
}

export function isEmptySession(contents: SessionContents): boolean {
  return !hasValues(contents) && !contents.csrf && contents.flash.size === 0 && contents.form === undefined;
}

/** How long the session lives without a request. Only values deserve the whole of the router's `expiration`. */
export function lifetimeOf(contents: SessionContents, expiration: number): number {
  return hasValues(contents) ? expiration : Math.min(expiration, contents.csrf ? TOKEN_LIFETIME : FLASH_LIFETIME);
}

export function toFields({ values, flash, ...rest }: SessionContents): Record<string, unknown> {
  const fieldsOf = (map: Map<string, unknown>) => (map.size > 0 ? Object.fromEntries(map) : undefined);
  return { values: fieldsOf(values), flash: fieldsOf(flash), ...rest };
}

/** The inverse of `toFields`. Drops expired flash values, and returns `undefined` if the fields are malformed. */
export function fromFields(fields: Record<string, unknown>, now: number): SessionContents | undefined {
  const { values = {}, flash = {}, form, csrf, previous, renewed, owner, listed, fresh, tokens, writes } = fields;
  if (!isRecord(values) || !isRecord(flash) || (form !== undefined && !isForm(form))) return undefined;
  const contents: SessionContents = {
    values: new Map(),
    flash: new Map(),
    form: form !== undefined && form.until > now ? form : undefined,
    csrf: csrf === true || undefined,
    previous: typeof previous === 'string' ? previous : undefined,
    renewed: typeof renewed === 'number' ? renewed : undefined,
    owner: isKey(owner) ? owner : undefined,
    listed: typeof listed === 'number' ? listed : undefined,
    fresh: fresh === true || undefined,
    tokens: Array.isArray(tokens) ? tokens.filter(isKey) : undefined,
    writes: Array.isArray(writes) ? writes.map(String) : undefined,
  };
  for (const key of Object.keys(values)) contents.values.set(key, values[key]);
  for (const key of Object.keys(flash)) {
    const entry = flash[key];
    if (!isFlash(entry)) return undefined;
    if (entry.until > now) contents.flash.set(key, entry);
  }
  return contents;
}

function isFlash(entry: unknown): entry is Flash {
  return isRecord(entry) && typeof entry.id === 'string' && typeof entry.until === 'number';
}

function isForm(entry: unknown): entry is Flash<FailedSubmission> {
  return isFlash(entry) && isRecord(entry.value) && isRecord(entry.value.errors) && isRecord(entry.value.old);
}

/** The size in bytes. Metadata is excluded, so updating it can never push a session over the limit. */
export function sizeOf({ values, flash, form }: SessionContents): number {
  return jsonByteLength(toFields({ values, flash, form }));
}

/** Returns the size, or throws if it is too large. `key` was just added; omit it after merging parallel edits. */
export function checkSize(contents: SessionContents, key?: string): number {
  const size = sizeOf(contents);
  if (size <= MAX_BYTES) return size;
  const cause = key === undefined ? 'the changes of parallel requests' : describe(key);
  throw new BothwaysError(
    'E_SESSION_TOO_LARGE',
    `With ${cause} the session would hold ${Math.ceil(size / 1024)} KB, and the limit is ${MAX_BYTES / 1024} KB. ` +
      'Keep large data elsewhere, and its id in the session.',
  );
}
