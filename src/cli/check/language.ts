import type { MatcherOptions } from '../../matching/matcher.js';
import { readingsOf } from '../../matching/segments.js';
import { decodeLeniently } from '../../matching/values.js';
import { isBuiltIn } from '../../pattern/param-types.js';
import { type Pattern, text, type Variant, variantsOf } from '../../pattern/pattern.js';
import type { Alphabet } from './alphabet.js';
import { Machine, type Piece, type State } from './machine.js';

/** The texts that a pattern matches, unescaped. Each way to read the pattern ends in a state of its own. */
export interface Language {
  readonly start: State;
  readonly ends: readonly State[];
  readonly isExact: boolean;
}

interface Syntax {
  readonly alphabet: Alphabet;
  /** What a value is made of. */
  readonly characters: bigint;
  /** What only a wildcard crosses. */
  readonly separator: bigint;
  readonly caseSensitive: boolean;
}

const SLASH = text('/');
/** `int` refuses nearly all of 16 digits that start with a 9, which leaves those to other routes. */
const SAFE_INTEGER = String.raw`\d{1,15}|[0-8]\d{15}`;

export function pathLanguage(pattern: Pattern, alphabet: Alphabet, options: MatcherOptions = {}): Language {
  const { caseSensitive = true, strictSlash = false } = options;
  const syntax = { alphabet, characters: alphabet.matching('[^]', 'u'), separator: alphabet.only('/'), caseSensitive };
  const machine = new Machine(alphabet);
  const { regexp } = pattern;
  // It sees the path still escaped.
  if (regexp?.source.includes('%')) machine.isExact = false;
  const padding = machine.repeat(machine.one(syntax.characters), 0, Infinity);
  const rest = regexp ? [machine.regex(regexp.source, regexp.flags, syntax.characters, padding)] : [];

  const readings = readingsOf(pattern.parts).map(({ segments, trailingSlash, blanks }) => {
    const endsInSlash = !regexp && (segments.length === 0 || (trailingSlash && (strictSlash || blanks.length > 0)));
    const parts = [...segments.flatMap((segment) => [SLASH, ...segment.parts]), ...(endsInSlash ? [SLASH] : [])];
    return machine.sequence([...piecesOf(parts, machine, syntax), ...rest]);
  });
  return languageOf(readings, machine);
}

export function hostLanguage(pattern: Pattern, alphabet: Alphabet): Language {
  const characters = alphabet.matching('[a-z\\d_.-]');
  const syntax = { alphabet, characters, separator: alphabet.only('.'), caseSensitive: false };
  const machine = new Machine(alphabet);
  return languageOf(
    variantsOf(pattern.parts).map((variant) => machine.sequence(piecesOf(variant, machine, syntax))),
    machine,
  );
}

function languageOf(readings: readonly Piece[], machine: Machine): Language {
  const ends = readings.map(() => machine.state([]));
  const start = machine.state(readings.map((reading, at) => reading(ends[at]!)));
  return { start, ends, isExact: machine.isExact };
}

function piecesOf(
  parts: Variant,
  machine: Machine,
  { alphabet, characters, separator, caseSensitive }: Syntax,
): Piece[] {
  return parts.flatMap((part) => {
    if (part.kind === 'text') {
      return Array.from(decodeLeniently(part.text), (character) =>
        machine.one(alphabet.only(character, caseSensitive)),
      );
    }
    const { type, spans, mayBeEmpty } = part;
    const allowed = spans ? characters : characters & ~separator;
    if (type === undefined) return machine.repeat(machine.one(allowed), mayBeEmpty ? 0 : 1, Infinity);
    if (type.refuses && !isBuiltIn(type)) machine.isExact = false;
    const source = type.name === 'int' && isBuiltIn(type) ? SAFE_INTEGER : type.source;
    const value = machine.regex(source, type.regexp.flags, allowed);
    return mayBeEmpty ? value : machine.nonEmpty(value);
  });
}
