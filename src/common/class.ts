/** Any class, whatever its constructor takes. */
export type Class<Instance = object> = abstract new (...args: never[]) => Instance;

/** Distinguishes a class from a plain function: only a class has a read-only `prototype` property. */
export function isClass(value: unknown): value is Class {
  return typeof value === 'function' && Object.getOwnPropertyDescriptor(value, 'prototype')?.writable === false;
}

/** Returns a class and its ancestors, base class first. */
export function lineage(Class: Class): Class[] {
  const Parent = Object.getPrototypeOf(Class) as Class;
  return Parent.prototype === undefined ? [Class] : [...lineage(Parent), Class];
}
