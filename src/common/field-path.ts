/** Splits a field path such as `crew[0][name]` or `crew.0.name` into keys. `tags[]` gives only `tags`. */
export function splitFieldPath(name: string): string[] {
  return name.match(/[^.[\]]+/g) ?? [];
}

/** Reads an own property by its exact name, or else by a path such as `a.b` or `a[b]`. */
export function fieldOf(fields: unknown, name: string): unknown {
  const direct = ownProperty(fields, name);
  if (direct !== undefined) return direct;
  const keys = splitFieldPath(name);
  return keys.length === 0 ? undefined : keys.reduce(ownProperty, fields);
}

export function ownProperty(holder: unknown, key: string): unknown {
  const isThere =
    typeof holder === 'object' && holder !== null && !Buffer.isBuffer(holder) && Object.hasOwn(holder, key);
  return isThere ? (holder as Record<string, unknown>)[key] : undefined;
}

/** Whether a key is a non-negative integer with no leading zeros, and small enough to increment safely. */
export function isIndex(key: string): boolean {
  return key.charCodeAt(0) <= 0x39 && /^(?:0|[1-9]\d{0,14})$/.test(key);
}

const FAR_INDEX = 2 ** 30;

/** Like `Object.fromEntries`, but untrusted numeric keys can't inflate memory use. */
export function fieldsFrom(entries: readonly (readonly [string, unknown])[]): Record<string, unknown> {
  const fields: Record<string, unknown> = {};
  for (const entry of entries) {
    if (entry[0] === '__proto__' || isIndex(entry[0])) return sparseFieldsFrom(entries);
    fields[entry[0]] = entry[1];
  }
  return fields;
}

function sparseFieldsFrom(entries: readonly (readonly [string, unknown])[]): Record<string, unknown> {
  // V8 allocates 12 KB for the key "999". Adding and deleting a huge index switches the object to sparse storage.
  const fields: Record<string, unknown> = { [FAR_INDEX]: undefined };
  delete fields[FAR_INDEX];
  for (const [key, value] of entries) {
    Object.defineProperty(fields, key, { value, enumerable: true, writable: true, configurable: true });
  }
  return fields;
}
