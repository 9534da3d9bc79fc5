import type { ParamType } from './param-types.js';

/** Literal text as it appears in a URL: percent-encoded, and including its slashes. */
export interface Text {
  readonly kind: 'text';
  readonly text: string;
}

export interface Param {
  readonly kind: 'param';
  /**
   * The key in `params`. Parameters that share a name are collected into an array. An unnamed parameter is matched, but
   * its value is discarded.
   */
  readonly name: string | undefined;
  readonly type: ParamType | undefined;
  /** Whether the value can span several path segments. */
  readonly spans: boolean;
  readonly mayBeEmpty: boolean;
  /**
   * Where the value ends if the rest of the pattern could match at several positions: `first` is lazy and `last` is
   * greedy.
   */
  readonly split: 'first' | 'last';
  /** Whether the value is left percent-encoded. */
  readonly raw: boolean;
}

/** An optional section: either all of its parts are present, or none are. */
export interface Optional {
  readonly kind: 'optional';
  readonly parts: readonly Part[];
}

export type Part = Text | Param | Optional;

/** One expansion of a pattern, with each optional section included or left out. Adjacent text parts are merged. */
export type Variant = readonly (Text | Param)[];

/** A parsed pattern. The native syntax and every dialect parse to this form. */
export interface Pattern {
  /** The pattern as shown in listings and error messages. */
  readonly source: string;
  readonly parts: readonly Part[];
  /** Set for a RegExp route. It is matched against the rest of the path, after `parts`. */
  readonly regexp?: RegExp;
}

export const ROOT: Pattern = { source: '/', parts: [] };

/** The limit on a pattern's variants, checked when a route is declared. Each optional section can double the count. */
export const MAX_VARIANTS = 256;

/** The parameter name that {@link withRest} captures into. No pattern syntax allows this name, so it cannot collide. */
export const REST = '…';

export function text(literal: string): Text {
  return { kind: 'text', text: escapeText(literal) };
}

export function param(name: string | undefined, options: Partial<Omit<Param, 'kind' | 'name'>> = {}): Param {
  const { type, spans = false, mayBeEmpty = false, split = 'last', raw = false } = options;
  return { kind: 'param', name, type, spans, mayBeEmpty, split, raw };
}

export function optional(parts: readonly Part[]): Optional {
  return { kind: 'optional', parts };
}

/** Percent-encodes the characters that a browser would encode in a path, and uppercases existing escapes. */
function escapeText(literal: string): string {
  return literal
    .toWellFormed()
    .replace(/%[\da-f]{2}|[^\x21-\x7e]+|["#%<>?\\`{}]/gi, (match) =>
      match.length === 3 && match[0] === '%' ? match.toUpperCase() : encodeURIComponent(match),
    );
}

/** Returns the parameters in order, including those inside optional sections. */
export function paramsOf(parts: readonly Part[]): Param[] {
  const params: Param[] = [];
  for (const part of parts) {
    if (part.kind === 'param') params.push(part);
    else if (part.kind === 'optional') params.push(...paramsOf(part.parts));
  }
  return params;
}

/** Returns the distinct keys that a match can set in `params`. */
export function namesOf(parts: readonly Part[]): string[] {
  const names: string[] = [];
  for (const { name } of paramsOf(parts)) if (name !== undefined && !names.includes(name)) names.push(name);
  return names;
}

/** Concatenates all the literal text, including that of optional sections. */
export function literalTextOf(parts: readonly Part[]): string {
  let all = '';
  for (const part of parts)
    if (part.kind !== 'param') all += part.kind === 'text' ? part.text : literalTextOf(part.parts);
  return all;
}

export function countVariants(parts: readonly Part[]): number {
  return parts.reduce((count, part) => (part.kind === 'optional' ? count * (countVariants(part.parts) + 1) : count), 1);
}

/** Expands the optional sections into every variant. Variants that include an earlier section come first. */
export function variantsOf(parts: readonly Part[]): Variant[] {
  let variants: Variant[] = [[]];
  for (const part of parts) {
    const endings = part.kind === 'optional' ? [...variantsOf(part.parts), []] : [[part]];
    variants = variants.flatMap((variant) => endings.map((ending) => concat(variant, ending)));
  }
  return variants;
}

/** Concatenates two lists of parts. If two text parts meet at the boundary, they are merged. */
export function concat<P extends Part>(left: readonly P[], right: readonly P[]): P[] {
  const [last, first] = [left.at(-1), right[0]];
  if (last?.kind !== 'text' || first?.kind !== 'text') return [...left, ...right];
  return [...left.slice(0, -1), { ...last, text: last.text + first.text }, ...right.slice(1)];
}

export function endsWithSlash(parts: readonly Part[]): boolean {
  const last = parts.at(-1);
  return last?.kind === 'text' && last.text.endsWith('/');
}

/** Removes the trailing slash, so that the pattern can be used as a prefix. */
export function asPrefix(pattern: Pattern): Pattern {
  if (!endsWithSlash(pattern.parts)) return pattern;
  const shorter = (pattern.parts.at(-1) as Text).text.slice(0, -1);
  const parts = [...pattern.parts.slice(0, -1), ...(shorter ? [text(shorter)] : [])];
  return { source: pattern.source.replace(/(?<=.)\/$/, ''), parts };
}

/** Appends a pattern to a prefix: `/api` and `/users` give `/api/users`, while `/api` and `/` give `/api`. */
export function join(prefix: Pattern, pattern: Pattern): Pattern {
  if (prefix.parts.length === 0) return pattern;
  if (pattern.source === '/' || pattern.source === '') return prefix;
  return { ...pattern, source: prefix.source + pattern.source, parts: concat(prefix.parts, pattern.parts) };
}

/**
 * Extends a prefix to also match every path below it. The text after the prefix and its slash is captured as
 * {@link REST}, still percent-encoded.
 */
export function withRest({ source, parts }: Pattern): Pattern {
  const rest = param(REST, { spans: true, mayBeEmpty: true, raw: true });
  return { source, parts: [...parts, optional([text('/'), rest])] };
}

/** Returns a key that is equal for two patterns if and only if they differ at most in their parameter names. */
export function shapeOf(parts: readonly Part[]): string {
  let shape = '';
  for (const part of parts) {
    if (part.kind === 'text') shape += part.text;
    else if (part.kind === 'optional') shape += `<${shapeOf(part.parts)}>`;
    else shape += `{${part.spans ? '*' : ''}${part.mayBeEmpty ? '?' : ''}${part.type?.name ?? ''}}`;
  }
  return shape;
}
