import type { MatcherOptions } from '../../matching/matcher.js';
import { segmentedVariantsOf } from '../../matching/segments.js';
import { decodeLeniently } from '../../matching/values.js';
import { isBuiltIn } from '../../pattern/param-types.js';
import { type Pattern, text, type Variant, variantsOf } from '../../pattern/pattern.js';
import type { Alphabet } from './alphabet.js';
import { type Fragment, NfaBuilder, type State } from './nfa.js';

/** The set of decoded strings that a pattern matches, as an NFA with one accepting state per reading of the pattern. */
export interface Language {
  readonly start: State;
  readonly ends: readonly State[];
  readonly isExact: boolean;
}

interface Syntax {
  readonly alphabet: Alphabet;
  /** The characters that a parameter value may contain. */
  readonly characters: bigint;
  /** The segment separator, which only a wildcard can match. */
  readonly separator: bigint;
  readonly caseSensitive: boolean;
}

const SLASH = text('/');
/**
 * Approximates `int`, which rejects unsafe integers. Nearly all 16-digit numbers that start with 9 are unsafe, and fall
 * through to other routes.
 */
const SAFE_INTEGER = String.raw`\d{1,15}|[0-8]\d{15}`;

export function pathLanguage(pattern: Pattern, alphabet: Alphabet, options: MatcherOptions = {}): Language {
  const { caseSensitive = true, strictSlash = false } = options;
  const syntax = { alphabet, characters: alphabet.matching('[^]', 'u'), separator: alphabet.only('/'), caseSensitive };
  const nfa = new NfaBuilder(alphabet);
  const { regexp } = pattern;
  // A RegExp route matches the percent-encoded path, but this NFA describes decoded strings.
  if (regexp?.source.includes('%')) nfa.isExact = false;
  const padding = nfa.repeat(nfa.one(syntax.characters), 0, Infinity);
  const rest = regexp ? [nfa.regex(regexp.source, regexp.flags, syntax.characters, padding)] : [];

  const segmentedVariants = segmentedVariantsOf(pattern.parts).map(({ segments, trailingSlash, emptyParams }) => {
    const endsInSlash =
      !regexp && (segments.length === 0 || (trailingSlash && (strictSlash || emptyParams.length > 0)));
    const parts = [...segments.flatMap((segment) => [SLASH, ...segment.parts]), ...(endsInSlash ? [SLASH] : [])];
    return nfa.sequence([...fragmentsOf(parts, nfa, syntax), ...rest]);
  });
  return languageOf(segmentedVariants, nfa);
}

export function hostLanguage(pattern: Pattern, alphabet: Alphabet): Language {
  const characters = alphabet.matching('[a-z\\d_.-]');
  const syntax = { alphabet, characters, separator: alphabet.only('.'), caseSensitive: false };
  const nfa = new NfaBuilder(alphabet);
  return languageOf(
    variantsOf(pattern.parts).map((variant) => nfa.sequence(fragmentsOf(variant, nfa, syntax))),
    nfa,
  );
}

function languageOf(segmentedVariants: readonly Fragment[], nfa: NfaBuilder): Language {
  const ends = segmentedVariants.map(() => nfa.state([]));
  const start = nfa.state(segmentedVariants.map((segmented, at) => segmented(ends[at]!)));
  return { start, ends, isExact: nfa.isExact };
}

function fragmentsOf(
  parts: Variant,
  nfa: NfaBuilder,
  { alphabet, characters, separator, caseSensitive }: Syntax,
): Fragment[] {
  return parts.flatMap((part) => {
    if (part.kind === 'text') {
      return Array.from(decodeLeniently(part.text), (character) => nfa.one(alphabet.only(character, caseSensitive)));
    }
    const { type, spans, mayBeEmpty } = part;
    const allowed = spans ? characters : characters & ~separator;
    if (type === undefined) return nfa.repeat(nfa.one(allowed), mayBeEmpty ? 0 : 1, Infinity);
    if (type.canReject && !isBuiltIn(type)) nfa.isExact = false;
    const source = type.name === 'int' && isBuiltIn(type) ? SAFE_INTEGER : type.source;
    const value = nfa.regex(source, type.regexp.flags, allowed);
    return mayBeEmpty ? value : nfa.nonEmpty(value);
  });
}
