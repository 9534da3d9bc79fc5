import { deserialize, serialize } from 'node:v8';
import { isPlainObject } from '../common/options.js';

/**
 * How a body is stored, so that middleware and the host see the same value on a hit as on a miss. `data` is V8's
 * serialization, for what JSON would change: a Date, BigInt, Map, Set, NaN or `undefined`.
 */
type BodyKind = 'text' | 'bytes' | 'json' | 'data';

export interface StoredBody {
  readonly kind: BodyKind;
  readonly body: Buffer;
}

/** The least that it takes to copy a value exactly. An instance of a class cannot be copied. */
const Needs = { JSON: 0, V8: 1, CLASS: 2 } as const;

/**
 * Serializes a body, or returns `undefined` if a hit could not reproduce it. Class instances are stored as their JSON,
 * unless the host has a JSON replacer, which might treat them differently.
 */
export function storeBody(value: unknown, hasJsonReplacer: boolean): StoredBody | undefined {
  if (typeof value === 'string') return { kind: 'text', body: Buffer.from(value) };
  if (Buffer.isBuffer(value)) return { kind: 'bytes', body: Buffer.from(value) };
  try {
    const needs = needsOf(value);
    if (needs === Needs.V8) return { kind: 'data', body: serialize(value) };
    if (needs === Needs.CLASS && hasJsonReplacer) return undefined;
    return { kind: 'json', body: Buffer.from(JSON.stringify(value)) };
  } catch {
    // A cycle, for example. Middleware may still convert the body; if not, sending it fails as on any other route.
    return undefined;
  }
}

/** Returns a new copy of a stored body. */
export function restoreBody({ kind, body }: StoredBody): unknown {
  if (kind === 'bytes') return Buffer.from(body);
  if (kind === 'data') return deserialize(body);
  return kind === 'text' ? body.toString() : JSON.parse(body.toString());
}

function needsOf(value: unknown): number {
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return Needs.JSON;
  if (typeof value === 'number') return Number.isFinite(value) ? Needs.JSON : Needs.V8;
  if (value === undefined || typeof value === 'bigint') return Needs.V8;
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype === Date.prototype) return Needs.V8;
  if (typeof (value as { toJSON?: unknown }).toJSON === 'function') return Needs.CLASS;
  if (prototype === Map.prototype || prototype === Set.prototype) return mostNeeded(value as Set<unknown>, Needs.V8);
  if (prototype === Array.prototype) return mostNeeded(value as unknown[], Needs.JSON);
  return isPlainObject(value) ? mostNeeded(Object.values(value), Needs.JSON) : Needs.CLASS;
}

function mostNeeded(values: Iterable<unknown>, atLeast: number): number {
  let most = atLeast;
  for (const value of values) most = Math.max(most, needsOf(value));
  return most;
}
