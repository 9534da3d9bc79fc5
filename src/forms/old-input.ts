import { fieldsFrom } from '../common/field-path.js';
import { jsonByteLength } from '../common/json.js';
import { isPlainObject } from '../common/options.js';
import type { Secrets } from './secrets.js';

type Fields = Record<string, unknown>;
type Slot = readonly [holder: Fields, name: string];

const MAX_BYTES = 32 * 1024;
const LONG_TEXT = 256;

/** Returns the input to repopulate a failed form with: no files, no secrets, and small enough for a session. */
export function oldInput(input: unknown, secrets: Secrets): Fields {
  if (!isPlainObject(input)) return {};
  const old = withoutFilesAndSecrets(input, secrets) as Fields;
  // Drop long values at any depth first, then top-level fields that are large because they have many small values.
  dropLargest(old, (fields) => leafFields(fields).filter(([holder, name]) => jsonByteLength(holder[name]) > LONG_TEXT));
  dropLargest(old, fieldsOf);
  return old;
}

function withoutFilesAndSecrets(value: unknown, secrets: Secrets | undefined): unknown {
  if (secrets === undefined) return undefined;
  if (Array.isArray(value)) {
    const items = value.map((item) => withoutFilesAndSecrets(item, secrets));
    const isEmptied = items.length > 0 && items.every((item) => item === undefined);
    return isEmptied ? undefined : items.map((item) => item ?? null);
  }
  if (!isPlainObject(value)) return typeof value === 'object' && value !== null ? undefined : value;
  const entries = Object.entries(value).map(
    ([name, inner]) => [name, withoutFilesAndSecrets(inner, secrets.inside(name))] as const,
  );
  return fieldsFrom(entries.filter(([, inner]) => inner !== undefined));
}

function dropLargest(old: Fields, slotsOf: (fields: Fields) => Slot[]): void {
  let excess = jsonByteLength(old) - MAX_BYTES;
  if (excess <= 0) return;
  const sized = slotsOf(old).map(([holder, name]) => ({
    holder,
    name,
    size: jsonByteLength(name) + 1 + jsonByteLength(holder[name]),
  }));
  for (const { holder, name, size } of sized.sort((a, b) => b.size - a.size)) {
    if (excess <= 0) return;
    delete holder[name];
    excess -= size;
  }
}

function fieldsOf(fields: Fields): Slot[] {
  return Object.keys(fields).map((name) => [fields, name]);
}

/** An array of scalars counts as one field. */
function leafFields(fields: Fields): Slot[] {
  return fieldsOf(fields).flatMap((slot) => {
    const groups = [fields[slot[1]]].flat().filter(isPlainObject);
    return groups.length > 0 ? groups.flatMap(leafFields) : [slot];
  });
}
