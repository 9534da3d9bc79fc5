import { BothwaysError, describe } from '../common/errors.js';
import { jsonByteLength } from '../common/json.js';
import { isRecord } from '../common/options.js';

const MAX_BYTES = 256 * 1024;
/** The size limit when flashing a failed submission. It leaves headroom for the CSRF token and a few messages. */
export const MAX_BYTES_WITH_FORM = MAX_BYTES - 4096;
export const FLASH_LIFETIME = 5 * 60_000;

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

export function hasFlash({ flash, form }: SessionContents): boolean {
  return flash.size > 0 || form !== undefined;
}

/** Whether the session has values or a CSRF token. Without them, it only needs to live as long as a flash value. */
export function hasPersistentData({ values, csrf }: SessionContents): boolean {
  return values.size > 0 || csrf === true;
}

export function isEmpty(contents: SessionContents): boolean {
  return !hasPersistentData(contents) && !hasFlash(contents);
}

export function toFields({ values, flash, form, csrf, previous, renewed }: SessionContents): Record<string, unknown> {
  const fieldsOf = (map: Map<string, unknown>) => (map.size > 0 ? Object.fromEntries(map) : undefined);
  return { values: fieldsOf(values), flash: fieldsOf(flash), form, csrf, previous, renewed };
}

/** The inverse of `toFields`. Drops expired flash values, and returns `undefined` if the fields are malformed. */
export function fromFields(fields: Record<string, unknown>, now: number): SessionContents | undefined {
  const { values = {}, flash = {}, form, csrf, previous, renewed } = fields;
  if (!isRecord(values) || !isRecord(flash) || (form !== undefined && !isForm(form))) return undefined;
  const contents: SessionContents = {
    values: new Map(),
    flash: new Map(),
    form: form !== undefined && form.until > now ? form : undefined,
    csrf: csrf === true || undefined,
    previous: typeof previous === 'string' ? previous : undefined,
    renewed: typeof renewed === 'number' ? renewed : undefined,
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

/** Throws if the session is too large. `key` is the key just added; omit it after merging parallel requests' edits. */
export function checkSize(contents: SessionContents, key?: string): void {
  const size = sizeOf(contents);
  if (size <= MAX_BYTES) return;
  const cause = key === undefined ? 'the changes of parallel requests' : describe(key);
  throw new BothwaysError(
    'E_SESSION_TOO_LARGE',
    `With ${cause} the session would hold ${Math.ceil(size / 1024)} KB, and the limit is ${MAX_BYTES / 1024} KB. ` +
      'Keep large data elsewhere, and its id in the session.',
  );
}
