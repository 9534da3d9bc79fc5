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
