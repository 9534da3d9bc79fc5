import { fieldsFrom, isIndex } from '../../common/field-path.js';
import { isPlainObject } from '../../common/options.js';
import type { Limits } from '../limits.js';
import { overLimit } from './errors.js';

/** Nests values by the bracket notation in their names, in time linear in the total length of the names. */
export function nestByBrackets(entries: Iterable<readonly [string, unknown]>, limits: Limits): Record<string, unknown> {
  const root = new FieldNode();
  for (const [name, value] of entries) {
    const keys = bracketedKeys(name, limits);
    if (name === '' || keys.some((key) => key in Object.prototype)) continue;
    // The host's parser has already collected the values of a repeated `tags[]` into one array.
    for (const one of keys.includes('') && Array.isArray(value) ? value : [value]) {
      keys.reduce((node, key) => node.at(key), root).add(one);
    }
  }
  return fieldsFrom(root.entries());
}

/** Throws a 400 if a value exceeds the depth limit. As in forms, `{ a: { b: 1 } }` (`a[b]`) is one level deep. */
export function checkDepth(value: unknown, limits: Limits): void {
  for (let level = [value].filter(isContainer), depth = 0; level.length > 0; depth++) {
    if (depth > limits.depth) throw overLimit('depth', limits);
    const next: object[] = [];
    for (const container of level) for (const item of Object.values(container)) if (isContainer(item)) next.push(item);
    level = next;
  }
}

function isContainer(value: unknown): value is object {
  return Array.isArray(value) || isPlainObject(value);
}

/** Splits a name such as `a[b][]` into keys. A name with malformed brackets is a single literal key. */
function bracketedKeys(name: string, limits: Limits): string[] {
  let open = name.indexOf('[');
  if (open < 1) return [name];
  const keys = [name.slice(0, open)];
  while (open < name.length) {
    const close = name.indexOf(']', open);
    const key = name.slice(open + 1, close);
    if (name[open] !== '[' || close < 0 || key.includes('[')) return [name];
    if (keys.push(key) > limits.depth + 1) throw overLimit('depth', limits);
    open = close + 1;
  }
  return keys;
}

/** A node in the tree of field names. It holds everything that was sent under one name. */
class FieldNode {
  #keyed: Map<string, FieldNode> | undefined;
  /** The values sent for this exact name, and one child node for each `[]` suffix. */
  readonly #unkeyed: unknown[] = [];

  at(key: string): FieldNode {
    const node = this.#keyed?.get(key) ?? new FieldNode();
    if (key === '') this.#unkeyed.push(node);
    else (this.#keyed ??= new Map()).set(key, node);
    return node;
  }

  /** Adds a value. One that the host's parser already nested is split into nodes, so that files can be merged in. */
  add(value: unknown): void {
    const members = isContainer(value) ? Object.entries(value) : [];
    if (members.length === 0) this.#unkeyed.push(value);
    for (const [key, member] of members) if (!(key in Object.prototype)) this.at(key).add(member);
  }

  /** Returns the children. Values without a key are numbered after the highest explicit index. */
  entries(): [string, unknown][] {
    const entries: [string, unknown][] = [];
    let next = 0;
    for (const [key, node] of this.#keyed ?? []) {
      entries.push([key, node.#value()]);
      if (isIndex(key)) next = Math.max(next, Number(key) + 1);
    }
    for (const item of this.#unkeyed) {
      while (this.#keyed?.has(String(next))) next++;
      entries.push([String(next++), item instanceof FieldNode ? item.#value() : item]);
    }
    return entries;
  }

  #value(): unknown {
    const [first] = this.#unkeyed;
    if (!this.#keyed && this.#unkeyed.length === 1 && !(first instanceof FieldNode)) return first;
    const entries = this.entries();
    if (!entries.every(([key]) => isIndex(key) && Number(key) < entries.length)) return fieldsFrom(entries);
    return entries.sort(([a], [b]) => Number(a) - Number(b)).map(([, value]) => value);
  }
}
