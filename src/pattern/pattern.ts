import type { ParamType } from './param-types.js';

/** Literal text, spelt as it is in a URL: escaped, and with its slashes. */
export interface Text {
  readonly kind: 'text';
  readonly text: string;
}

export interface Param {
  readonly kind: 'param';
  /** The key in `params`. Parameters that share a name fill a list; one without a name is matched and dropped. */
  readonly name: string | undefined;
  readonly type: ParamType | undefined;
  /** Whether the value may cross slashes. */
  readonly spans: boolean;
  readonly mayBeEmpty: boolean;
  /** Where the value ends if the rest could match in several places. */
  readonly split: 'first' | 'last';
  /** Whether the value is handed over still escaped. */
  readonly raw: boolean;
}

/** Parts that are present together or not at all. */
export interface Optional {
  readonly kind: 'optional';
  readonly parts: readonly Part[];
}

export type Part = Text | Param | Optional;

/** One way to read a pattern, with every optional section decided. No two texts are adjacent. */
export type Variant = readonly (Text | Param)[];

/** What every notation is parsed into. */
export interface Pattern {
  /** The spelling to show to people. */
  readonly source: string;
  readonly parts: readonly Part[];
  /** For a RegExp route: it is applied to whatever follows `parts`. */
  readonly regexp?: RegExp;
}

export const ROOT: Pattern = { source: '/', parts: [] };

/** Each optional section can double the variants, so their number is bounded where patterns are declared. */
export const MAX_VARIANTS = 256;

/** The key under which {@link withRest} captures. No notation can spell it. */
export const REST = '…';

export function text(literal: string): Text {
  return { kind: 'text', text: escapeText(literal) };
}

export function param(name: string | undefined, traits: Partial<Omit<Param, 'kind' | 'name'>> = {}): Param {
  const { type, spans = false, mayBeEmpty = false, split = 'last', raw = false } = traits;
  return { kind: 'param', name, type, spans, mayBeEmpty, split, raw };
}

export function optional(parts: readonly Part[]): Optional {
  return { kind: 'optional', parts };
}

/** Escapes what a browser would escape in a path, and spells existing escapes in upper case. */
function escapeText(literal: string): string {
  return literal
    .toWellFormed()
    .replace(/%[\da-f]{2}|[^\x21-\x7e]+|["#%<>?\\`{}]/gi, (found) =>
      found.length === 3 && found[0] === '%' ? found.toUpperCase() : encodeURIComponent(found),
    );
}

/** The parameters in order, those of optional sections included. */
export function paramsOf(parts: readonly Part[]): Param[] {
  const params: Param[] = [];
  for (const part of parts) {
    if (part.kind === 'param') params.push(part);
    else if (part.kind === 'optional') params.push(...paramsOf(part.parts));
  }
  return params;
}

/** The distinct keys that a match can put in `params`. */
export function namesOf(parts: readonly Part[]): string[] {
  const names: string[] = [];
  for (const { name } of paramsOf(parts)) if (name !== undefined && !names.includes(name)) names.push(name);
  return names;
}

/** All the literal text, run together. */
export function textIn(parts: readonly Part[]): string {
  let all = '';
  for (const part of parts) if (part.kind !== 'param') all += part.kind === 'text' ? part.text : textIn(part.parts);
  return all;
}

export function countVariants(parts: readonly Part[]): number {
  return parts.reduce((count, part) => (part.kind === 'optional' ? count * (countVariants(part.parts) + 1) : count), 1);
}

/** Every reading of the parts. One that has an earlier section comes before one that lacks it. */
export function variantsOf(parts: readonly Part[]): Variant[] {
  let variants: Variant[] = [[]];
  for (const part of parts) {
    const endings = part.kind === 'optional' ? [...variantsOf(part.parts), []] : [[part]];
    variants = variants.flatMap((variant) => endings.map((ending) => concat(variant, ending)));
  }
  return variants;
}

/** Joins two runs of parts, fusing the texts that meet. */
export function concat<P extends Part>(left: readonly P[], right: readonly P[]): P[] {
  const [last, first] = [left.at(-1), right[0]];
  if (last?.kind !== 'text' || first?.kind !== 'text') return [...left, ...right];
  return [...left.slice(0, -1), { ...last, text: last.text + first.text }, ...right.slice(1)];
}

export function endsWithSlash(parts: readonly Part[]): boolean {
  const last = parts.at(-1);
  return last?.kind === 'text' && last.text.endsWith('/');
}

/** A pattern fit to stand before another: without its trailing slash. */
export function asPrefix(pattern: Pattern): Pattern {
  if (!endsWithSlash(pattern.parts)) return pattern;
  const shorter = (pattern.parts.at(-1) as Text).text.slice(0, -1);
  const parts = [...pattern.parts.slice(0, -1), ...(shorter ? [text(shorter)] : [])];
  return { source: pattern.source.replace(/(?<=.)\/$/, ''), parts };
}

/** `/api` and `/users` give `/api/users`; `/api` and `/` give `/api`. */
export function join(prefix: Pattern, pattern: Pattern): Pattern {
  if (prefix.parts.length === 0) return pattern;
  if (pattern.source === '/' || pattern.source === '') return prefix;
  return { ...pattern, source: prefix.source + pattern.source, parts: concat(prefix.parts, pattern.parts) };
}

/** A prefix and every path below it. What follows the prefix and its slash is captured, raw, as {@link REST}. */
export function withRest({ source, parts }: Pattern): Pattern {
  const rest = param(REST, { spans: true, mayBeEmpty: true, raw: true });
  return { source, parts: [...parts, optional([text('/'), rest])] };
}

/** A text that two patterns share exactly if they differ only in the names of their parameters. */
export function shapeOf(parts: readonly Part[]): string {
  let shape = '';
  for (const part of parts) {
    if (part.kind === 'text') shape += part.text;
    else if (part.kind === 'optional') shape += `<${shapeOf(part.parts)}>`;
    else shape += `{${part.spans ? '*' : ''}${part.mayBeEmpty ? '?' : ''}${part.type?.name ?? ''}}`;
  }
  return shape;
}
