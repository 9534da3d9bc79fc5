import { isDeepStrictEqual } from 'node:util';
import { BothwaysError, describe } from '../common/errors.js';
import { patternMatcher } from '../matching/matcher.js';
import { isPlain, Rank, readingsOf } from '../matching/segments.js';
import { listNames, type Params, storeValue } from '../matching/values.js';
import { type Param, type Part, type Pattern, paramsOf, textIn } from '../pattern/pattern.js';
import { textOf } from './binding-value.js';
import { escapeSign } from './escape-sign.js';

export type Values = Readonly<Record<string, unknown>>;

/** `before` is what has been written so far. */
type Encoder = (text: string, param: Param, before: string) => string;

const UNRESERVED = /^[\w.~-]*$/;
const HARMLESS = /^[\w~-][\w.~-]*$/;
const DOT_SEGMENT = /\/(?:\.|%2E){1,2}(?=\/|$)/;

/** Writes the paths of one pattern. Each matches the pattern again, with the same values. */
export class UriTemplate {
  readonly #pattern: Pattern;
  readonly #defaults: Values;
  /** Says which route this is, for errors. */
  readonly #label: () => string;
  readonly #params: readonly Param[];
  readonly #lists: ReadonlySet<string | undefined>;
  /** Present for a pattern of plain segments: its texts, and between them the names of its parameters. */
  readonly #pieces: readonly string[] | undefined;
  /** Present if a value could spill into a neighbour, so that a written path has to be read back. */
  readonly #readBack: ((path: string) => Params | null) | undefined;

  constructor(pattern: Pattern, defaults: Values = {}, label = () => pattern.source) {
    this.#pattern = pattern;
    this.#defaults = defaults;
    this.#label = label;
    this.#params = paramsOf(pattern.parts);
    this.#lists = listNames(this.#params);
    this.#pieces = piecesOf(pattern);
    const readings = readingsOf(pattern.parts);
    const isShared = readings[0]!.segments.some(({ rank, parts }) => rank !== Rank.TEXT && parts.length > 1);
    this.#readBack = readings.length > 1 || isShared ? patternMatcher(pattern) : undefined;
  }

  path(values: Values): string {
    return this.#quickly(values) ?? this.#carefully(values);
  }

  /** For the usual link: a pattern of plain segments, and values that need no escape and cannot be dots. */
  #quickly(values: Values): string | undefined {
    const pieces = this.#pieces;
    if (pieces === undefined) return undefined;
    let path = pieces[0]!;
    for (let index = 1; index < pieces.length; index += 2) {
      const value = values[pieces[index]!];
      if (typeof value === 'string' ? !HARMLESS.test(value) : !Number.isSafeInteger(value)) return undefined;
      path += (value as string) + pieces[index + 1]!;
    }
    return path;
  }

  #carefully(values: Values): string {
    if (this.#pattern.regexp) {
      throw new BothwaysError('E_NO_URI', `${this.#label()} is a RegExp, which has no URI. Declare it as a pattern.`);
    }
    const path = this.#readBack ? this.#unambiguous(values, this.#readBack) : this.fill(values, encodeValue);
    if (DOT_SEGMENT.test(path)) this.#fail(`Clients would drop the "." or ".." from ${path}.`, 'Put it in the query.');
    if (path.startsWith('//')) this.#fail(`Clients would take ${path} for another site.`, 'Pass no empty value first.');
    return path || '/';
  }

  /** The pattern with its values filled in, as `encode` spells them. `written` receives what a match should give. */
  fill(values: Values, encode: Encoder, written?: Params): string {
    return this.#fill('', this.#pattern.parts, values, encode, written);
  }

  #unambiguous(values: Values, readBack: (path: string) => Params | null): string {
    for (const encode of [encodeValue, this.#encodeSeparators]) {
      const written: Params = {};
      const path = this.fill(values, encode, written);
      if (isDeepStrictEqual(readBack(path || '/'), written)) return path;
    }
    return this.#fail('These values would be read back differently.', 'Give each optional value before a later one.');
  }

  /** Also escapes the characters that the pattern itself uses: `a` and `b.c` in `{name}.{ext}` give `a.b%2Ec`. */
  readonly #encodeSeparators: Encoder = (text) => {
    const used = textIn(this.#pattern.parts);
    return encodeURIComponent(text).replace(/%..|./g, (unit) =>
      unit.length === 1 && used.includes(unit) ? escapeSign(unit) : unit,
    );
  };

  #fill(before: string, parts: readonly Part[], values: Values, encode: Encoder, written: Params | undefined): string {
    let result = before;
    for (const part of parts) {
      if (part.kind === 'text') result += part.text;
      else if (part.kind === 'param') result += encode(this.#text(part, values, written), part, result);
      else if (paramsOf(part.parts).some((param) => this.#given(param, values) != null)) {
        result = this.#fill(result, part.parts, values, encode, written);
      }
    }
    return result;
  }

  #given(param: Param, values: Values): unknown {
    const { name } = param;
    const value = name !== undefined && Object.hasOwn(values, name) ? values[name] : undefined;
    if (!this.#lists.has(name)) return value;
    const position = this.#params.filter((other) => other.name === name).indexOf(param);
    return Array.isArray(value) ? value[position] : undefined;
  }

  #text(param: Param, values: Values, written: Params | undefined): string {
    const { name, type } = param;
    const value = this.#given(param, values) ?? this.#given(param, this.#defaults) ?? (name ? undefined : '');
    if (value === undefined) this.#fail(`The value of "${name}" is missing.`, `Pass { ${name}: … }.`);

    const text = formatParam(value, param);
    if (text === undefined) {
      const remedy = 'Pass a string or a number, or an object with an @IsBindingValue field, a toString() or an id.';
      this.#fail(`Cannot write ${describe(value)} as "${name}".`, remedy);
    }
    if (text === '' && !param.mayBeEmpty) this.#fail(`"${name}" is empty.`, 'Pass some text, or make it optional.');
    if (!text.isWellFormed()) this.#fail(`"${name}" is not valid Unicode.`, 'Remove the lone surrogate.');
    const parsed = type ? type.parse(text) : text;
    if (parsed === undefined) this.#fail(`"${name}" must match ${type?.name}.`, `It was ${describe(text)}.`);
    if (written) storeValue(written, name, parsed, this.#lists.has(name));
    return text;
  }

  #fail(problem: string, remedy: string): never {
    throw new BothwaysError('E_URI_VALUE', `${problem} ${remedy}\n  While writing a URI for ${this.#label()}`);
  }
}

function piecesOf({ parts, regexp }: Pattern): string[] | undefined {
  if (regexp || parts.length === 0 || !isPlain(parts)) return undefined;
  const pieces = parts.map((part) => (part.kind === 'text' ? part.text : (part as Param).name!));
  if (DOT_SEGMENT.test(pieces.join('')) || pieces[0]!.startsWith('//')) return undefined;
  return pieces.length % 2 === 0 ? [...pieces, ''] : pieces;
}

/** The text of a parameter's value, before it is escaped. */
export function formatParam(value: unknown, { type, spans }: Pick<Param, 'type' | 'spans'>): string | undefined {
  if (typeof value === 'string') return value;
  if (type?.format) return type.format(value);
  if (!spans || !Array.isArray(value)) return textOf(value);
  const segments = value.map(textOf);
  return segments.includes(undefined) ? undefined : segments.join('/');
}

function encodeValue(text: string, { spans }: Param, before: string): string {
  if (UNRESERVED.test(text)) return text;
  const escaped = encodeURIComponent(text);
  if (!spans) return escaped;
  // A slash stays escaped after another, where it could make "//host", and at the end, where it would be ignored.
  return escaped.replace(before.endsWith('/') ? /(?<!^)%2F(?!$)/g : /%2F(?!$)/g, '/');
}
