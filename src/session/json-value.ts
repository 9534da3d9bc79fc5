import { BothwaysError, describe } from '../common/errors.js';

export function cloneJson<Value>(value: Value): Value {
  return typeof value === 'object' && value !== null ? JSON.parse(JSON.stringify(value)) : value;
}

/** Round-trips a value through JSON, as the next request will see it. Throws if JSON would drop or corrupt data. */
export function toJsonValue(key: string, value: unknown): unknown {
  try {
    return JSON.parse(JSON.stringify(value, rejectLossyValues));
  } catch (error) {
    throw new BothwaysError(
      'E_SESSION_VALUE',
      `Cannot keep ${describe(key)} in the session: ${error instanceof Error ? error.message : describe(error)}. ` +
        'A session holds JSON: strings, finite numbers, booleans, null, lists and plain objects.',
      { cause: error },
    );
  }
}

function rejectLossyValues(this: Record<string, unknown>, name: string, value: unknown): unknown {
  const original = this[name];
  const kind = unsupportedKind(ArrayBuffer.isView(original) ? original : value);
  if (kind === undefined) return value;
  throw new TypeError(`${name === '' ? 'it' : `its member ${describe(name)}`} is ${kind}`);
}

function unsupportedKind(value: unknown): string | undefined {
  const type = typeof value;
  if (type === 'function' || type === 'symbol' || type === 'bigint') return `a ${type}`;
  if (typeof value === 'number') return Number.isFinite(value) ? undefined : String(value);
  if (type !== 'object' || value === null || Array.isArray(value)) return undefined;
  const tag = Object.prototype.toString.call(value).slice('[object '.length, -1);
  return tag === 'Object' ? undefined : `an instance of ${tag}`;
}
