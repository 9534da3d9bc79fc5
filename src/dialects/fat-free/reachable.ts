import { isClass } from '../../common/class.js';
import type { Action } from '../../controllers/invoke.js';
import { skippedGuardOf } from '../shared/skipped-guards.js';

const RESERVED = new Set(
  ['beforeRoute', 'afterRoute', ...Object.getOwnPropertyNames(Object.prototype)].map((name) => name.toLowerCase()),
);

/** The Node modules whose classes apps commonly extend. Global classes are checked separately. */
const BUILT_IN_MODULES = ['events', 'stream', 'async_hooks', 'net', 'http', 'worker_threads'];

/**
 * Whether a URL token may select this action. The method must be declared by the app (not inherited from a built-in
 * class), must not be a hook, and must not be guarded by a decorator.
 */
export function isReachable(action: Action): boolean {
  const { owner, method, perRequest } = action;
  if (RESERVED.has(method.toLowerCase())) return false;
  const holder = perRequest ? (owner as { prototype: object }).prototype : owner;
  let level: object | null = holder;
  while (level !== null && !Object.hasOwn(level, method)) level = Object.getPrototypeOf(level) as object | null;
  if (level === null || level === Function.prototype || (level !== holder && isBuiltIn(level))) return false;
  const value: unknown = Object.getOwnPropertyDescriptor(level, method)!.value;
  return typeof value === 'function' && !isClass(value) && skippedGuardOf(action) === undefined;
}

/** Whether `level` is a built-in class or the prototype of one. */
function isBuiltIn(level: object): boolean {
  if (typeof level !== 'function' && !Object.hasOwn(level, 'constructor')) return false;
  const Class = typeof level === 'function' ? level : level.constructor;
  return [
    globalThis as Record<string, unknown>,
    ...BUILT_IN_MODULES.map((name) => process.getBuiltinModule(name) as Record<string, unknown>),
  ].some((exports) => exports[Class.name] === Class);
}
