/** The key, on a class or its decorator metadata, that names the field used to represent an instance in a URI. */
export const BINDING_FIELD = Symbol.for('bothways.bindingField');

type WithBindingField = { [BINDING_FIELD]?: string; [Symbol.metadata]?: WithBindingField | null };

/**
 * Converts a value to its text in a URI, before percent-encoding. Returns `undefined` if the value has no such text.
 */
export function toUriText(value: unknown): string | undefined {
  switch (typeof value) {
    case 'string':
      return value;
    case 'number':
      return Number.isFinite(value) ? String(value) : undefined;
    case 'boolean':
    case 'bigint':
      return String(value);
    case 'object':
      return value === null || Array.isArray(value) ? undefined : textOfObject(value as Record<PropertyKey, unknown>);
    default:
      return undefined;
  }
}

function textOfObject(object: Record<PropertyKey, unknown>): string | undefined {
  if (object instanceof Date) return object.toJSON() ?? undefined;
  const Class = object.constructor as unknown as WithBindingField | undefined;
  const field = Class?.[BINDING_FIELD] ?? Class?.[Symbol.metadata]?.[BINDING_FIELD];
  if (field !== undefined) return toUriText(object[field]);
  const toString = object['toString'] as unknown;
  if (typeof toString === 'function' && toString !== Object.prototype.toString) return String(toString.call(object));
  return toUriText(object.id);
}
