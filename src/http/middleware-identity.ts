import { isClass } from '../common/class.js';
import { type Middleware, WRAPS } from './middleware.js';

/** A static field that names a built-in middleware class, so that each copy of the library recognises the others'. */
export const BUILT_IN = Symbol.for('bothways.builtIn');

/**
 * Whether an entry of `without` refers to a middleware. A class stands for its instances, and a wrapped function for
 * its wrappers.
 */
export function refersTo(reference: Middleware, middleware: Middleware): boolean {
  if (unwrap(reference) === unwrap(middleware) || isBuiltInClassOf(reference, middleware)) return true;
  return typeof middleware !== 'function' && isClass(reference) && middleware instanceof reference;
}

/** Whether `reference` is a built-in class itself, not a subclass, and `middleware` is a direct instance of it. */
export function isBuiltInClassOf(reference: Middleware, middleware: Middleware): boolean {
  const name = builtInNameOf(reference);
  return name !== undefined && name === builtInNameOf(middleware?.constructor);
}

function builtInNameOf(Class: object | undefined): unknown {
  return Object.getOwnPropertyDescriptor(Class ?? {}, BUILT_IN)?.value;
}

/** Decorators call this before their arguments have been checked, so `middleware` may be `undefined`. */
function unwrap(middleware: Middleware): unknown {
  return (middleware as { [WRAPS]?: unknown } | undefined)?.[WRAPS] ?? middleware;
}
