import { BUILT_IN_TYPES } from './param-types.js';

/** Pattern syntax from another router. The parser reports it as an error instead of matching it as literal text. */
interface ForeignSyntax {
  /** A sticky regex that detects the syntax. Its optional `at` group marks the offending character. */
  readonly regexp: RegExp;
  readonly problem: string;
  /** Returns the equivalent in bothways syntax. */
  readonly toNative: (match: RegExpExecArray) => string;
}

const placeholderFor = (name: string) => (BUILT_IN_TYPES.has(name) ? `{value:${name}}` : '{value}');

const FOREIGN_SYNTAXES: readonly ForeignSyntax[] = [
  {
    regexp: /(?:(?<=\/):|\{)(\w+)(?<at>\?)\}?/dy,
    problem: '"?" cannot follow a parameter.',
    toNative: ([, name]) => `{?${name}}`,
  },
  {
    regexp: /(?:(?<=\/):|\{)(\w+)(?<at>[*+])\}?/dy,
    problem: 'A parameter cannot be repeated.',
    toNative: ([, name]) => `{*${name}}`,
  },
  {
    regexp: /(?<=\/):(\w+)(?<at>)(?:\((?!\/)((?:[^()]|\([^()]*\))*)\)|[{<]([^/]*)[}>])/dy,
    problem: 'A constraint goes inside the braces of its parameter.',
    toNative: ([, name, , round, other]) => `{${name}:${round ?? other}}`,
  },
  {
    regexp: /\{([/.-])([:*]?)([\w-]+)\}/dy,
    problem: 'Braces hold a parameter, not an optional section.',
    toNative: ([, separator, sigil, name]) => {
      if (separator === '/' && sigil === ':') return `/{?${name}}`;
      return sigil === '' ? `(${separator}${name})` : `(${separator}{${sigil === '*' ? '*' : ''}${name}})`;
    },
  },
  {
    regexp: /\(:\??(\w+)\)/dy,
    problem: 'This placeholder belongs to bothways/luminova.',
    toNative: ([, name = '']) => (['any', 'root', 'base', 'path'].includes(name) ? '{*path}' : placeholderFor(name)),
  },
  {
    regexp: /\(\.[*+]\)|(?<=\/)\.[*+]|(?<=\/)\*\*/dy,
    problem: 'A wildcard is not written as a regex or a glob.',
    toNative: () => '{*path}',
  },
  {
    regexp: /\(([^(){}/]*(?:[[|]|\\[dw])[^()/]*)\)/dy,
    problem: 'Round brackets hold an optional section, not a regex.',
    toNative: ([, regex]) => `{value:${regex}}`,
  },
  {
    regexp: /\[\.\.\.(\w+)\]|\{\.\.\.(\w+)\}/dy,
    problem: 'A wildcard is not written with dots.',
    toNative: ([, square, curly]) => `{*${square ?? curly}}`,
  },
  {
    regexp: /\[(\w+)\]|<(?:\w+:)?(\w+)>/dy,
    problem: 'A parameter goes in braces.',
    toNative: ([, square, angled]) => `{${square ?? angled}}`,
  },
];

/**
 * Detects another router's syntax at `index`. Returns the problem, its offset, and the whole pattern rewritten in
 * bothways syntax.
 */
export function foreignSyntaxAt(
  pattern: string,
  index: number,
): { problem: string; index: number; suggestion: string } | undefined {
  for (const { regexp, problem, toNative } of FOREIGN_SYNTAXES) {
    regexp.lastIndex = index;
    const match = regexp.exec(pattern);
    if (!match) continue;
    const suggestion = pattern.slice(0, index) + toNative(match) + pattern.slice(regexp.lastIndex);
    return { problem, index: match.indices?.groups?.at?.[0] ?? index, suggestion };
  }
  return undefined;
}
