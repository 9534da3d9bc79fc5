const sources = new WeakMap<object, ReadonlyMap<string, string>>();

export function recordSources(holder: object, byKey: ReadonlyMap<string, string>): void {
  sources.set(holder, byKey);
}

/** Returns the `file:line` of a key or list item, if its container was read from a file. */
export function sourceOf(holder: object, key: string | number): string | undefined {
  return sources.get(holder)?.get(String(key));
}
