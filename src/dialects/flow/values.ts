import { isPlainObject } from '../../common/options.js';
import { toUriText } from '../../uri/binding-value.js';

/**
 * The values that matching produces and that links are generated from: `@package`, `@subpackage`, `@controller`,
 * `@action`, `@format` and the action's arguments.
 */
export type RouteValues = Record<string, unknown>;

/** The keys of the route values that select the action. */
export const TARGET_KEYS: readonly string[] = ['@package', '@subpackage', '@controller', '@action'];

/** A reference to an object by its identifier. */
export interface Identity {
  readonly __identity: unknown;
}

/** The maximum nesting depth of values. The limit also stops recursion on circular references. */
export const MAX_DEPTH = 32;

export function isIdentity(value: unknown): value is Identity {
  return isPlainObject(value) && Object.hasOwn(value, '__identity');
}

export function isUuid(value: unknown): value is string {
  return typeof value === 'string' && /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i.test(value);
}

/** Converts a scalar, an object or an `{ __identity }` reference to a string. Objects yield their identifier. */
export function routeValueText(value: unknown): string | undefined {
  return toUriText(isIdentity(value) ? value.__identity : value);
}

/** Whether a value is an array or a plain object, the equivalents of a PHP array. */
export function isNested(value: unknown): value is RouteValues {
  return Array.isArray(value) || isPlainObject(value);
}

export function valueAt(values: unknown, keys: readonly string[]): unknown {
  let value = values;
  for (const key of keys) value = isNested(value) && Object.hasOwn(value, key) ? value[key] : undefined;
  return value;
}

/** Sets a nested value by mutating `values`. The caller must own `values` and the objects nested in it. */
export function setValueAt(values: RouteValues, keys: readonly string[], value: unknown): void {
  let holder = values;
  for (let depth = 0; depth < keys.length - 1; depth++) {
    const key = keys[depth]!;
    const inner = valueAt(holder, [key]);
    holder = holder[key] = isPlainObject(inner) ? { ...inner } : {};
  }
  holder[keys.at(-1)!] = value;
}

/** Returns `values` without the value at a key path, pruning parents that become empty. Does not mutate. */
export function withoutValueAt(values: RouteValues, [key, ...deeper]: readonly string[]): RouteValues {
  if (!Object.hasOwn(values, key!)) return values;
  const { [key!]: value, ...others } = values;
  if (deeper.length === 0) return others;
  if (!isNested(value)) return values;
  const inner = withoutValueAt(value, deeper);
  return Object.keys(inner).length === 0 ? others : { ...values, [key!]: inner };
}

/** Deep-merges plain objects. For any other value, including arrays, `over` replaces `base`. */
export function deepMerge<Value>(base: unknown, over: Value): Value {
  if (!isPlainObject(base) || !isPlainObject(over)) return over;
  const merged = Object.entries(over).map(([key, value]) => [key, deepMerge(valueAt(base, [key]), value)]);
  return { ...base, ...Object.fromEntries(merged) } as Value;
}

/** Deep-copies arrays and plain objects, and passes every other value through `change`. */
export function mapLeaves<Value>(value: Value, change: (leaf: unknown) => unknown = (leaf) => leaf): Value {
  if (Array.isArray(value)) return value.map((item: unknown) => mapLeaves(item, change)) as Value;
  if (!isPlainObject(value)) return change(value) as Value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, mapLeaves(item, change)])) as Value;
}

/** Yields every leaf value. Arrays and objects deeper than {@link MAX_DEPTH} are yielded as if they were leaves. */
export function* leafValuesOf(value: unknown, depth = 0): Generator {
  if (!isNested(value) || depth > MAX_DEPTH) yield value;
  else for (const item of Object.values(value)) yield* leafValuesOf(item, depth + 1);
}
