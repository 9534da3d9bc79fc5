/** Node 24 fixed the slowdown described below, so there the workaround would only add overhead. */
const IS_AFFECTED = Number.parseInt(process.versions.node, 10) < 24;

/**
 * Switches an object to V8's dictionary mode, by deleting one property and defining it again unchanged.
 *
 * Express replaces the prototypes of `req` and `res` on every request. After that, V8 creates a new hidden class for
 * each added property, and every property access, including Node's own, misses the inline cache. Dictionary mode is
 * much faster for such objects.
 */
export function useDictionaryMode(object: object, property: string): void {
  const descriptor = IS_AFFECTED ? Object.getOwnPropertyDescriptor(object, property) : undefined;
  if (descriptor && Reflect.deleteProperty(object, property)) Object.defineProperty(object, property, descriptor);
}
