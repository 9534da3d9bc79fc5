import { type Class, isClass } from '../../../common/class.js';
import { aFunction, aString, isPlainObject, listOf, type Rule, shape } from '../../../common/options.js';

/**
 * What routing needs to know of a kind of object. A class may have these as static members.
 *
 * @example
 * const Product = { identity: ['name'], resolve: (id: string) => products.find(id) };
 */
export interface ObjectType {
  /** The properties that name an object in a path. Without them or a `uriPattern`, its identifier does. */
  identity?: readonly string[] | undefined;
  /** Finds an object by its identifier. With it, an action gets the object in `request.params`. */
  resolve?(identifier: string): unknown;
  /** The identifier of an object. By default its `@IsBindingValue` field, else its own `toString()`, else its `id`. */
  identify?(object: never): unknown;
}

const members = shape<ObjectType>({ identity: listOf(aString), resolve: aFunction, identify: aFunction });

export const anObjectType: Rule = (value, path) => {
  if (Object(value) !== value || isPlainObject(value)) return members(value, path);
  const { identity, resolve, identify } = value as Record<string, unknown>;
  members({ identity, resolve, identify }, path);
};

/** Whether an object could be of a type. A literal, as many database clients give them, could be of any. */
export function mayBeOfType(object: object, type: ObjectType | Class): boolean {
  return !isClass(type) || isPlainObject(object) || object instanceof type;
}
