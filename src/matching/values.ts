import type { Param } from '../pattern/pattern.js';

export type Params = Record<string, unknown>;

/** Percent-decodes a value. Throws a URIError if the encoding is malformed. */
export function decode(raw: string): string {
  return raw.includes('%') ? decodeURIComponent(raw) : raw;
}

/**
 * Decodes and converts a parameter's value. Returns `undefined` if the parameter's type rejects the value. For a typed
 * parameter, malformed percent-encoding is just another mismatch, so `/{id:int}` leaves `/100%` to the host app. For an
 * untyped parameter it throws a URIError.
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

/** Returns the names that several parameters share. The values of such a name are collected into an array. */
export function repeatedNames(params: readonly Param[]): Set<string | undefined> {
  const names = params.map(({ name }) => name);
  return new Set(names.filter((name, index) => names.indexOf(name) !== index));
}

export function storeValue(params: Params, name: string | undefined, value: unknown, isRepeated: boolean): void {
  if (name === undefined) return;
  if (isRepeated) ((params[name] ??= []) as unknown[]).push(value);
  else params[name] = value;
}

/** Percent-decodes without throwing, for comparisons. Malformed escapes are kept, and invalid UTF-8 becomes U+FFFD. */
export function decodeLeniently(raw: string): string {
  return raw.replace(/(?:%[\da-f]{2})+/gi, (escapes) => Buffer.from(escapes.replaceAll('%', ''), 'hex').toString());
}
