import { isPlainObject } from '../../common/options.js';
import { textOf } from '../../uri/binding-value.js';

/** What a path is matched to and resolved from: `@package`, `@controller`, `@action`, `@format` and the arguments. */
export type RouteValues = Record<string, unknown>;

/** The values that say which action runs. */
export const TARGET_KEYS: readonly string[] = ['@package', '@subpackage', '@controller', '@action'];

/** How route values refer to an object. */
export interface Identity {
  readonly __identity: unknown;
}

/** How deep values may nest. It also ends the walk through an object that contains itself. */
export const MAX_DEPTH = 32;

export function isIdentity(value: unknown): value is Identity {
  return isPlainObject(value) && Object.hasOwn(value, '__identity');
}

export function isUuid(value: unknown): value is string {
  return typeof value === 'string' && /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i.test(value);
}

/** The text for a value, be it a scalar, an object or a reference to one. */
export function routeValueText(value: unknown): string | undefined {
  return textOf(isIdentity(value) ? value.__identity : value);
}

/** A list or an object literal: what Flow would hold in an array. */
export function isNested(value: unknown): value is RouteValues {
  return Array.isArray(value) || isPlainObject(value);
}

export function valueAt(values: unknown, keys: readonly string[]): unknown {
  let value = values;
  for (const key of keys) value = isNested(value) && Object.hasOwn(value, key) ? value[key] : undefined;
  return value;
}

/** Changes `values`, which must not share what is nested in it. */
export function setValueAt(values: RouteValues, keys: readonly string[], value: unknown): void {
  let holder = values;
  for (let depth = 0; depth < keys.length - 1; depth++) {
    const key = keys[depth]!;
    const inner = valueAt(holder, [key]);
    holder = holder[key] = isPlainObject(inner) ? { ...inner } : {};
  }
  holder[keys.at(-1)!] = value;
}

/** A copy that lacks a value, and lacks the objects that held nothing else. */
export function withoutValueAt(values: RouteValues, [key, ...deeper]: readonly string[]): RouteValues {
  if (!Object.hasOwn(values, key!)) return values;
  const { [key!]: value, ...others } = values;
  if (deeper.length === 0) return others;
  if (!isNested(value)) return values;
  const inner = withoutValueAt(value, deeper);
  return Object.keys(inner).length === 0 ? others : { ...values, [key!]: inner };
}

/** Merges object literals at any depth. Of anything else, lists included, the second replaces the first. */
export function overlay<Value>(base: unknown, over: Value): Value {
  if (!isPlainObject(base) || !isPlainObject(over)) return over;
  const merged = Object.entries(over).map(([key, value]) => [key, overlay(valueAt(base, [key]), value)]);
  return { ...base, ...Object.fromEntries(merged) } as Value;
}

/** A copy of lists and object literals, with everything else in them passed through `change`. */
export function mapLeaves<Value>(value: Value, change: (leaf: unknown) => unknown = (leaf) => leaf): Value {
  if (Array.isArray(value)) return value.map((item: unknown) => mapLeaves(item, change)) as Value;
  if (!isPlainObject(value)) return change(value) as Value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, mapLeaves(item, change)])) as Value;
}

/** Every value that is not nested. Beyond {@link MAX_DEPTH}, nested ones are given as they are. */
export function* leavesOf(value: unknown, depth = 0): Generator {
  if (!isNested(value) || depth > MAX_DEPTH) yield value;
  else for (const item of Object.values(value)) yield* leavesOf(item, depth + 1);
}
