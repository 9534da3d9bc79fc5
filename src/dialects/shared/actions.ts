import type { Source } from '../../common/call-site.js';
import { isClass } from '../../common/class.js';
import { didYouMean } from '../../common/nearest.js';
import { throwAt } from '../../common/throw-at.js';
import { type Action, actionOf, methodsOf } from '../../controllers/invoke.js';
import { declaredName } from './php-names.js';

/** A reference to a method, such as `[Beer, 'list']`. The owner is a class, an object, or the name of either. */
export type MethodReference = readonly [owner: object | string, method: string];

export function isMethodReference(value: unknown): value is MethodReference {
  if (!Array.isArray(value) || value.length !== 2) return false;
  const [owner, method] = value as unknown[];
  return typeof method === 'string' && (typeof owner === 'string' || Object(owner) === owner);
}

/**
 * Creates the action for a method of a class or an object, written in any letter case. `name` is the owner's name in
 * error messages.
 */
export function createAction(owner: object, written: string, name: string, source: Source): Action {
  const holders = isClass(owner) ? [owner.prototype as object, owner] : [owner];
  const has = (method: string) => (holder: object) => methodsOf(holder).includes(method);
  const holder = holders.find(has(written)) ?? holders.find((one) => has(declaredName(one, written))(one));
  const method = holder ? declaredName(holder, written) : written;
  if (isClass(owner)) return actionOf(owner, method, () => `Declared at ${source.toString()}`);
  const methods = methodsOf(owner);
  if (methods.includes(method)) return { owner, method, perRequest: false };
  const remedy = didYouMean(method, methods) || ` It has ${methods.join(', ') || 'none'}.`;
  return throwAt('E_UNKNOWN_METHOD', `${name} has no method "${method}".${remedy}`, source);
}

export function ownerName(owner: object | string): string {
  if (typeof owner === 'string') return owner;
  return isClass(owner) ? owner.name : (owner.constructor?.name ?? 'Object');
}
