/** Any class, whatever its constructor takes. */
export type Class<Instance = object> = abstract new (...args: never[]) => Instance;

/** Tells a class from a plain function: only a class has a `prototype` that cannot be replaced. */
export function isClass(value: unknown): value is Class {
  return typeof value === 'function' && Object.getOwnPropertyDescriptor(value, 'prototype')?.writable === false;
}

/** A class and its ancestors, the most distant first. */
export function lineage(Class: Class): Class[] {
  const Parent = Object.getPrototypeOf(Class) as Class;
  return Parent.prototype === undefined ? [Class] : [...lineage(Parent), Class];
}
