import type { Source } from '../../common/call-site.js';
import { isClass } from '../../common/class.js';
import { didYouMean } from '../../common/nearest.js';
import { throwAt } from '../../common/throw-at.js';
import { type Action, actionOf, methodsOf } from '../../controllers/invoke.js';

/** A method by its owner, which is a class, an object, or the name of one: `[Beer, 'list']`. */
export type MethodReference = readonly [owner: object | string, method: string];

export function isMethodReference(value: unknown): value is MethodReference {
  if (!Array.isArray(value) || value.length !== 2) return false;
  const [owner, method] = value as unknown[];
  return typeof method === 'string' && (typeof owner === 'string' || Object(owner) === owner);
}

/** The action for a method of a class or of an object. `name` is what the user called the owner. */
export function actionOn(owner: object, method: string, name: string, source: Source): Action {
  if (isClass(owner)) return actionOf(owner, method, () => `Declared at ${source.toString()}`);
  const methods = methodsOf(owner);
  if (methods.includes(method)) return { owner, method, perRequest: false };
  const remedy = didYouMean(method, methods) || ` It has ${methods.join(', ') || 'none'}.`;
  return throwAt('E_UNKNOWN_METHOD', `${name} has no method "${method}".${remedy}`, source);
}

export function nameOf(owner: object | string): string {
  if (typeof owner === 'string') return owner;
  return isClass(owner) ? owner.name : (owner.constructor?.name ?? 'Object');
}
