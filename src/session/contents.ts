import { BothwaysError, describe } from '../common/errors.js';
import { bytesOf } from '../common/json.js';
import { isRecord } from '../common/options.js';

const MAX_BYTES = 256 * 1024;
/** A refused form leaves some of that free, for the token and a message or two. */
export const ROOM_WITH_FORM = MAX_BYTES - 4096;
export const FLASH_LIFETIME = 5 * 60_000;

export interface Flash<Value = unknown> {
  readonly value: Value;
  /** Tells it from a later value of the same key. */
  readonly id: string;
  readonly until: number;
}

export interface RefusedForm {
  readonly errors: Record<string, string[]>;
  readonly old: Record<string, unknown>;
}

/** What a session holds. A key is in `values` or in `flash`. The values themselves are never changed in place. */
export interface Contents {
  readonly values: Map<string, unknown>;
  readonly flash: Map<string, Flash>;
  form?: Flash<RefusedForm> | undefined;
  /** Whether a CSRF token has been handed out. */
  csrf?: boolean | undefined;
  previous?: string | undefined;
  /** When the cookie was last sent. */
  renewed?: number | undefined;
}

/** A change, which is made once to what the request has read, and again to what the store holds by the time of saving. */
export type Edit = (contents: Contents) => void;

export function emptyContents(): Contents {
  return { values: new Map(), flash: new Map() };
}

export function edited(contents: Contents, edits: readonly Edit[]): Contents {
  const copy = { ...contents, values: new Map(contents.values), flash: new Map(contents.flash) };
  for (const edit of edits) edit(copy);
  return copy;
}

export function hasFlash({ flash, form }: Contents): boolean {
  return flash.size > 0 || form !== undefined;
}

/** Whether it holds something that is meant to outlive a flash value. */
export function isLasting({ values, csrf }: Contents): boolean {
  return values.size > 0 || csrf === true;
}

export function isEmpty(contents: Contents): boolean {
  return !isLasting(contents) && !hasFlash(contents);
}

export function toFields({ values, flash, form, csrf, previous, renewed }: Contents): Record<string, unknown> {
  const fieldsOf = (map: Map<string, unknown>) => (map.size > 0 ? Object.fromEntries(map) : undefined);
  return { values: fieldsOf(values), flash: fieldsOf(flash), form, csrf, previous, renewed };
}

/** Leaves out the flash values that have lapsed. Gives nothing for fields that `toFields` cannot have written. */
export function fromFields(fields: Record<string, unknown>, now: number): Contents | undefined {
  const { values = {}, flash = {}, form, csrf, previous, renewed } = fields;
  if (!isRecord(values) || !isRecord(flash) || (form !== undefined && !isForm(form))) return undefined;
  const contents: Contents = {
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

function isForm(entry: unknown): entry is Flash<RefusedForm> {
  return isFlash(entry) && isRecord(entry.value) && isRecord(entry.value.errors) && isRecord(entry.value.old);
}

/** The bookkeeping does not count, so that it can never be what makes a session too large. */
export function sizeOf({ values, flash, form }: Contents): number {
  return bytesOf(toFields({ values, flash, form }));
}

/** `key` is the one that was added, unless it took the changes of several requests. */
export function checkSize(contents: Contents, key?: string): void {
  const size = sizeOf(contents);
  if (size <= MAX_BYTES) return;
  const cause = key === undefined ? 'the changes of parallel requests' : describe(key);
  throw new BothwaysError(
    'E_SESSION_TOO_LARGE',
    `With ${cause} the session would hold ${Math.ceil(size / 1024)} KB, and the limit is ${MAX_BYTES / 1024} KB. ` +
      'Keep large data elsewhere, and its id in the session.',
  );
}
