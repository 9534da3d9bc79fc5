/** The keys in `crew[0][name]` or `crew.0.name`. `tags[]` has only one. */
export function keysOf(name: string): string[] {
  return name.match(/[^.[\]]+/g) ?? [];
}

/** An own field by its name, or by a path such as `a.b` or `a[b]`. */
export function fieldOf(fields: unknown, name: string): unknown {
  const direct = memberOf(fields, name);
  if (direct !== undefined) return direct;
  const keys = keysOf(name);
  return keys.length === 0 ? undefined : keys.reduce(memberOf, fields);
}

export function memberOf(holder: unknown, key: string): unknown {
  const isThere =
    typeof holder === 'object' && holder !== null && !Buffer.isBuffer(holder) && Object.hasOwn(holder, key);
  return isThere ? (holder as Record<string, unknown>)[key] : undefined;
}

/** Whether a key is a whole number in its usual spelling, and small enough to count on from. */
export function isIndex(key: string): boolean {
  return /^(?:0|[1-9]\d{0,14})$/.test(key);
}

const FAR_INDEX = 2 ** 30;

/** `Object.fromEntries` for keys that a client has chosen. */
export function fieldsFrom(entries: readonly (readonly [string, unknown])[]): Record<string, unknown> {
  if (!entries.some(([key]) => isIndex(key))) return Object.fromEntries(entries);
  // For the key "999" V8 sets aside 12 KB, unless the object has once had an index that no array could reach.
  const fields: Record<string, unknown> = { [FAR_INDEX]: undefined };
  delete fields[FAR_INDEX];
  for (const [key, value] of entries) {
    Object.defineProperty(fields, key, { value, enumerable: true, writable: true, configurable: true });
  }
  return fields;
}
