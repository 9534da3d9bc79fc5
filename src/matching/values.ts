import type { Param } from '../pattern/pattern.js';

export type Params = Record<string, unknown>;

/** Throws a URIError if an escape is broken. */
export function decode(raw: string): string {
  return raw.includes('%') ? decodeURIComponent(raw) : raw;
}

/**
 * The value of a parameter, or `undefined` if its type refuses it. A broken escape fails a type like any other wrong
 * text, so that `/{id:int}` does not claim the host's `/100%`; without a type it throws a URIError.
 */
export function readValue({ type, raw: keepRaw }: Param, raw: string): unknown {
  if (type === undefined) return keepRaw ? raw : decode(raw);
  let value: string;
  try {
    value = decode(raw);
  } catch {
    return undefined;
  }
  return type.parse(value);
}

/** The values of whole, untyped segments. `bounds` holds the start and the end of each. */
export function readPlain(names: readonly string[], path: string, bounds: Int32Array): Params {
  const params: Params = {};
  const isEscaped = names.length > 0 && path.indexOf('%') !== -1;
  for (let index = 0; index < names.length; index++) {
    const raw = path.slice(bounds[index * 2], bounds[index * 2 + 1]);
    params[names[index]!] = isEscaped ? decode(raw) : raw;
  }
  return params;
}

/** The names that several parameters share, and whose values therefore form a list. */
export function listNames(params: readonly Param[]): Set<string | undefined> {
  const names = params.map(({ name }) => name);
  return new Set(names.filter((name, index) => names.indexOf(name) !== index));
}

export function storeValue(params: Params, name: string | undefined, value: unknown, inList: boolean): void {
  if (name === undefined) return;
  if (inList) ((params[name] ??= []) as unknown[]).push(value);
  else params[name] = value;
}

/** Decodes what can be decoded, for comparisons that must not fail. */
export function decodeLeniently(raw: string): string {
  return raw.replace(/(?:%[\da-f]{2})+/gi, (escapes) => Buffer.from(escapes.replaceAll('%', ''), 'hex').toString());
}
