import { isClass } from '../../common/class.js';
import type { Action } from '../../controllers/invoke.js';
import type { HttpRequest } from '../../http/request.js';
import { isGuarded, needsCli } from '../shared/skipped-guards.js';

const RESERVED = new Set(
  ['beforeRoute', 'afterRoute', ...Object.getOwnPropertyNames(Object.prototype)].map((name) => name.toLowerCase()),
);

/** The Node modules whose classes apps commonly extend. Global classes are checked separately. */
const BUILT_IN_MODULES = ['events', 'stream', 'async_hooks', 'net', 'http', 'worker_threads'];

/** Whether a token of this request's URL may select the action. */
export function isReachable(action: Action, request: HttpRequest): boolean {
  return isAppMethod(action) && !isGuarded(action) && !needsCli(action, request);
}

/** Whether the method is declared by the app, not inherited from a built-in class, and is not a hook. */
export function isAppMethod({ owner, method, perRequest }: Action): boolean {
  if (RESERVED.has(method.toLowerCase())) return false;
  const holder = perRequest ? (owner as { prototype: object }).prototype : owner;
  let level: object | null = holder;
  while (level !== null && !Object.hasOwn(level, method)) level = Object.getPrototypeOf(level) as object | null;
  if (level === null || level === Function.prototype || (level !== holder && isBuiltIn(level))) return false;
  const value: unknown = Object.getOwnPropertyDescriptor(level, method)!.value;
  return typeof value === 'function' && !isClass(value);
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
