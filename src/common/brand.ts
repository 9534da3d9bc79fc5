/**
 * Marks the instances of a class, and returns a test for the mark. A process can hold two copies of the library (a
 * CommonJS app loaded through tsx does), so `instanceof` would miss half of our own objects.
 */
export function brand<T extends object>(Class: { prototype: T }, name: string): (value: unknown) => value is T {
  const mark = Symbol.for(`bothways.${name}`);
  Object.defineProperty(Class.prototype, mark, { value: true });
  return (value): value is T => (value as Record<symbol, unknown> | null | undefined)?.[mark] === true;
}
