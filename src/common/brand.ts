/**
 * Brands the instances of a class, and returns a type guard for the brand. `instanceof` is unreliable because a process
 * can load two copies of the library, as a CommonJS app run through tsx does.
 */
export function brand<T extends object>(Class: { prototype: T }, name: string): (value: unknown) => value is T {
  const mark = Symbol.for(`bothways.${name}`);
  Object.defineProperty(Class.prototype, mark, { value: true });
  return (value): value is T => (value as Record<symbol, unknown> | null | undefined)?.[mark] === true;
}
