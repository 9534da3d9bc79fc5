/** Node 24 fixed the slowdown described below, so there the workaround would only add overhead. */
const IS_AFFECTED = Number.parseInt(process.versions.node, 10) < 24;

/**
 * Switches a request and its response to V8's dictionary mode.
 *
 * Express replaces the prototypes of `req` and `res` on every request. After that, V8 creates a new hidden class for
 * each added property, and every property access, including Node's own, misses the inline cache. Dictionary mode is
 * much faster for such objects.
 */
export function useDictionaryMode(req: object, res: object): void {
  if (!IS_AFFECTED) return;
  redefine(req, 'complete');
  redefine(res, 'sendDate');
}

/** Deleting a property is what causes the switch. It is then defined again, unchanged. */
function redefine(object: object | undefined, property: string): void {
  const descriptor = object && Object.getOwnPropertyDescriptor(object, property);
  if (descriptor && Reflect.deleteProperty(object, property)) Object.defineProperty(object, property, descriptor);
}
