/** Node 24 no longer has the problem, and there the remedy would only cost. */
const IS_AFFECTED = Number.parseInt(process.versions.node, 10) < 24;

/**
 * Express swaps the prototypes of `req` and `res` for each request. From then on V8 makes a new hidden class for every
 * property that anyone adds, and every access to those objects, Node's own included, misses its cache. As dictionaries
 * they are far cheaper, and removing a property is what turns an object into one. It is put back as it was.
 */
export function useDictionaryMode(object: object, property: string): void {
  const descriptor = IS_AFFECTED ? Object.getOwnPropertyDescriptor(object, property) : undefined;
  if (descriptor && Reflect.deleteProperty(object, property)) Object.defineProperty(object, property, descriptor);
}
