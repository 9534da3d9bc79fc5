import { isDeepStrictEqual } from 'node:util';
import { BothwaysError, describe } from '../common/errors.js';
import { patternMatcher } from '../matching/matcher.js';
import { isPlain, Rank, segmentedVariantsOf } from '../matching/segments.js';
import { type Params, repeatedNames, storeValue } from '../matching/values.js';
import { literalTextOf, type Param, type Part, type Pattern, paramsOf } from '../pattern/pattern.js';
import { toUriText } from './binding-value.js';
import { percentEncodeChar } from './percent-encode.js';

export type Values = Readonly<Record<string, unknown>>;

/** Percent-encodes a parameter's text. `before` is the part of the path generated so far. */
type Encoder = (text: string, param: Param, before: string) => string;

/** Another router that reads the paths. It may split a segment between parameters in another way than ours. */
interface PathReader {
  readsBack(path: string, values: Params): boolean;
}

const UNRESERVED = /^[\w.~-]*$/;
const SAFE_SEGMENT = /^[\w~-][\w.~-]*$/;
const DOT_SEGMENT = /\/(?:\.|%2E){1,2}(?=\/|$)/;

/** Generates paths from one pattern. Every path round-trips: matching it against the pattern gives the same values. */
export class UriTemplate {
  readonly #pattern: Pattern;
  readonly #defaults: Values;
  /** Describes the route in error messages. */
  readonly #describeRoute: () => string;
  readonly #params: readonly Param[];
  readonly #repeatedNames: ReadonlySet<string | undefined>;
  /** For the fast path: alternating literal text and parameter names. Set only if all segments are plain. */
  readonly #plainPieces: readonly string[] | undefined;
  /** Set if a value could be mistaken for part of its neighbour, so generated paths must be matched to verify them. */
  readonly #matchPath: ((path: string) => Params | null) | undefined;
  readonly #reader: PathReader | undefined;

  constructor(pattern: Pattern, defaults: Values = {}, describeRoute = () => pattern.source, reader?: PathReader) {
    this.#reader = reader;
    this.#pattern = pattern;
    this.#defaults = defaults;
    this.#describeRoute = describeRoute;
    this.#params = paramsOf(pattern.parts);
    this.#repeatedNames = repeatedNames(this.#params);
    this.#plainPieces = plainPiecesOf(pattern);
    const readings = segmentedVariantsOf(pattern.parts);
    const hasMixedSegment = readings[0]!.segments.some(({ rank, parts }) => rank !== Rank.TEXT && parts.length > 1);
    this.#matchPath = readings.length > 1 || hasMixedSegment ? patternMatcher(pattern) : undefined;
  }

  path(values: Values): string {
    return this.#fastPath(values) ?? this.#generalPath(values);
  }

  /**
   * Fast path for a pattern of plain segments, with values that need no encoding and cannot be `.` or `..`. Returns
   * `undefined` if it does not apply.
   */
  #fastPath(values: Values): string | undefined {
    const pieces = this.#plainPieces;
    if (pieces === undefined) return undefined;
    let path = pieces[0]!;
    for (let index = 1; index < pieces.length; index += 2) {
      const value = values[pieces[index]!];
      if (typeof value === 'string' ? !SAFE_SEGMENT.test(value) : !Number.isSafeInteger(value)) return undefined;
      path += (value as string) + pieces[index + 1]!;
    }
    return path;
  }

  #generalPath(values: Values): string {
    if (this.#pattern.regexp) {
      throw new BothwaysError(
        'E_NO_URI',
        `${this.#describeRoute()} is a RegExp, which has no URI. Declare it as a pattern.`,
      );
    }
    const path = this.#matchPath ? this.#fillAndVerify(values, this.#matchPath) : this.fill(values, encodeValue);
    if (DOT_SEGMENT.test(path)) this.#fail(`Clients would drop the "." or ".." from ${path}.`, 'Put it in the query.');
    if (path.startsWith('//')) this.#fail(`Clients would take ${path} for another site.`, 'Pass no empty value first.');
    return path || '/';
  }

  /**
   * Substitutes the values into the pattern, encoding each with `encode`. If `expected` is given, it receives the
   * parameters that matching the result should produce.
   */
  fill(values: Values, encode: Encoder, expected?: Params): string {
    return this.#fill('', this.#pattern.parts, values, encode, expected);
  }

  #fillAndVerify(values: Values, matchPath: (path: string) => Params | null): string {
    for (const encode of [encodeValue, this.#encodeSeparators]) {
      const expected: Params = {};
      const path = this.fill(values, encode, expected);
      const whole = path || '/';
      if (isDeepStrictEqual(matchPath(whole), expected) && this.#reader?.readsBack(whole, expected) !== false)
        return path;
    }
    return this.#fail('These values would be read back differently.', 'Give each optional value before a later one.');
  }

  /**
   * Also encodes characters that occur in the pattern's literal text: `a` and `b.c` in `{name}.{ext}` give `a.b%2Ec`.
   */
  readonly #encodeSeparators: Encoder = (text) => {
    const used = literalTextOf(this.#pattern.parts);
    return encodeURIComponent(text).replace(/%..|./g, (unit) =>
      unit.length === 1 && used.includes(unit) ? percentEncodeChar(unit) : unit,
    );
  };

  #fill(before: string, parts: readonly Part[], values: Values, encode: Encoder, expected: Params | undefined): string {
    let result = before;
    for (const part of parts) {
      if (part.kind === 'text') result += part.text;
      else if (part.kind === 'param') result += encode(this.#textFor(part, values, expected), part, result);
      else if (paramsOf(part.parts).some((param) => this.#valueFor(param, values) != null)) {
        result = this.#fill(result, part.parts, values, encode, expected);
      }
    }
    return result;
  }

  #valueFor(param: Param, values: Values): unknown {
    const { name } = param;
    const value = name !== undefined && Object.hasOwn(values, name) ? values[name] : undefined;
    if (!this.#repeatedNames.has(name)) return value;
    const position = this.#params.filter((other) => other.name === name).indexOf(param);
    return Array.isArray(value) ? value[position] : undefined;
  }

  #textFor(param: Param, values: Values, expected: Params | undefined): string {
    const { name, type } = param;
    const value = this.#valueFor(param, values) ?? this.#valueFor(param, this.#defaults) ?? (name ? undefined : '');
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
    if (expected) storeValue(expected, name, parsed, this.#repeatedNames.has(name));
    return text;
  }

  #fail(problem: string, remedy: string): never {
    throw new BothwaysError('E_URI_VALUE', `${problem} ${remedy}\n  While writing a URI for ${this.#describeRoute()}`);
  }
}

function plainPiecesOf({ parts, regexp }: Pattern): string[] | undefined {
  if (regexp || parts.length === 0 || !isPlain(parts)) return undefined;
  const pieces = parts.map((part) => (part.kind === 'text' ? part.text : (part as Param).name!));
  if (DOT_SEGMENT.test(pieces.join('')) || pieces[0]!.startsWith('//')) return undefined;
  return pieces.length % 2 === 0 ? [...pieces, ''] : pieces;
}

/** Converts a parameter's value to text, before percent-encoding. Returns `undefined` if it cannot be converted. */
export function formatParam(value: unknown, { type, spans }: Pick<Param, 'type' | 'spans'>): string | undefined {
  if (typeof value === 'string') return value;
  if (type?.format) return type.format(value);
  if (!spans || !Array.isArray(value)) return toUriText(value);
  const segments = value.map(toUriText);
  return segments.includes(undefined) ? undefined : segments.join('/');
}

function encodeValue(text: string, { spans }: Param, before: string): string {
  if (UNRESERVED.test(text)) return text;
  const escaped = encodeURIComponent(text);
  if (!spans) return escaped;
  // Restore a wildcard's slashes, with two exceptions. A leading slash right after another slash stays encoded, because
  // it could produce "//host". A trailing slash stays encoded, because matching would ignore it.
  return escaped.replace(before.endsWith('/') ? /(?<!^)%2F(?!$)/g : /%2F(?!$)/g, '/');
}
