import { fieldsFrom, isIndex } from '../../common/field-path.js';
import { isPlainObject } from '../../common/options.js';
import type { Limits } from '../limits.js';
import { overLimit } from './refusals.js';

/** Nests values by the brackets in their names. The work is linear in the length of the names. */
export function nestByBrackets(entries: Iterable<readonly [string, unknown]>, limits: Limits): Record<string, unknown> {
  const root = new Branch();
  for (const [name, value] of entries) {
    const keys = bracketedKeys(name, limits);
    if (name === '' || keys.some((key) => key in Object.prototype)) continue;
    // The host's parser gives the values of a repeated `tags[]` as one list.
    for (const one of keys.includes('') && Array.isArray(value) ? value : [value]) {
      keys.reduce((branch, key) => branch.at(key), root).add(one);
    }
  }
  return fieldsFrom(root.entries());
}

/** Counts as forms do: `{ a: { b: 1 } }` is `a[b]`, one level deep. */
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

/** A name of any other form than `a[b][]` is one key, brackets and all. */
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

/** All that was sent under one name. */
class Branch {
  #keyed: Map<string, Branch> | undefined;
  /** The values of the name itself, and a branch for each `[]` after it. */
  readonly #unkeyed: unknown[] = [];

  at(key: string): Branch {
    const branch = this.#keyed?.get(key) ?? new Branch();
    if (key === '') this.#unkeyed.push(branch);
    else (this.#keyed ??= new Map()).set(key, branch);
    return branch;
  }

  /** What the host's parser has nested already is taken apart, so that files can join it. */
  add(value: unknown): void {
    const members = isContainer(value) ? Object.entries(value) : [];
    if (members.length === 0) this.#unkeyed.push(value);
    for (const [key, member] of members) if (!(key in Object.prototype)) this.at(key).add(member);
  }

  /** Values without a key get the numbers after the highest one. */
  entries(): [string, unknown][] {
    const entries: [string, unknown][] = [];
    let next = 0;
    for (const [key, branch] of this.#keyed ?? []) {
      entries.push([key, branch.#value()]);
      if (isIndex(key)) next = Math.max(next, Number(key) + 1);
    }
    for (const item of this.#unkeyed) {
      while (this.#keyed?.has(String(next))) next++;
      entries.push([String(next++), item instanceof Branch ? item.#value() : item]);
    }
    return entries;
  }

  #value(): unknown {
    const [first] = this.#unkeyed;
    if (!this.#keyed && this.#unkeyed.length === 1 && !(first instanceof Branch)) return first;
    const entries = this.entries();
    if (!entries.every(([key]) => isIndex(key) && Number(key) < entries.length)) return fieldsFrom(entries);
    return entries.sort(([a], [b]) => Number(a) - Number(b)).map(([, value]) => value);
  }
}
