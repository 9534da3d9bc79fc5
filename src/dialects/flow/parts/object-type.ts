import { type Class, isClass } from '../../../common/class.js';
import { aFunction, aString, isPlainObject, listOf, type Rule, shape } from '../../../common/options.js';

/**
 * Describes how objects of one type are written to paths and loaded again. A class can provide these as static members.
 *
 * @example
 * const Product = { identity: ['name'], resolve: (id: string) => products.find(id) };
 */
export interface ObjectType {
  /**
   * The properties that make up an object's path when the route part has no `uriPattern`. With neither, the path is the
   * object's identifier.
   */
  identity?: readonly string[] | undefined;
  /**
   * Loads an object by its identifier, after the route's guards pass. The action gets the object in `request.params`,
   * and `null` or `undefined` results in a 404. Without this method, the action gets `{ __identity }`.
   */
  resolve?(identifier: string): unknown;
  /** Returns an object's identifier. Defaults to the `@IsBindingValue` field, then a custom `toString()`, then `id`. */
  identify?(object: never): unknown;
}

const members = shape<ObjectType>({ identity: listOf(aString), resolve: aFunction, identify: aFunction });

export const anObjectType: Rule = (value, path) => {
  if (Object(value) !== value || isPlainObject(value)) return members(value, path);
  const { identity, resolve, identify } = value as Record<string, unknown>;
  members({ identity, resolve, identify }, path);
};

/** Whether an object could be of a type. Plain objects, which many database clients return, match every type. */
export function mayBeOfType(object: object, type: ObjectType | Class): boolean {
  return !isClass(type) || isPlainObject(object) || object instanceof type;
}
