const sources = new WeakMap<object, ReadonlyMap<string, string>>();

export function noteSources(holder: object, byKey: ReadonlyMap<string, string>): void {
  sources.set(holder, byKey);
}

/** The `file:line` of a key or an item, if its holder was read from a file. */
export function sourceOf(holder: object, key: string | number): string | undefined {
  return sources.get(holder)?.get(String(key));
}
