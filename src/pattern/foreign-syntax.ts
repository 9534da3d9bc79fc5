import { BUILT_IN_TYPES } from './param-types.js';

/** A spelling of another router, which must never be taken for literal text. */
interface ForeignSyntax {
  /** Sticky. The group `at`, if there is one, marks the offending character. */
  readonly spelling: RegExp;
  readonly problem: string;
  readonly native: (found: RegExpExecArray) => string;
}

const typed = (name: string) => (BUILT_IN_TYPES.has(name) ? `{value:${name}}` : '{value}');

const FOREIGN: readonly ForeignSyntax[] = [
  {
    spelling: /(?:(?<=\/):|\{)(\w+)(?<at>\?)\}?/dy,
    problem: '"?" cannot follow a parameter.',
    native: ([, name]) => `{?${name}}`,
  },
  {
    spelling: /(?:(?<=\/):|\{)(\w+)(?<at>[*+])\}?/dy,
    problem: 'A parameter cannot be repeated.',
    native: ([, name]) => `{*${name}}`,
  },
  {
    spelling: /(?<=\/):(\w+)(?<at>)(?:\((?!\/)((?:[^()]|\([^()]*\))*)\)|[{<]([^/]*)[}>])/dy,
    problem: 'A constraint goes inside the braces of its parameter.',
    native: ([, name, , round, other]) => `{${name}:${round ?? other}}`,
  },
  {
    spelling: /\{([/.-])([:*]?)([\w-]+)\}/dy,
    problem: 'Braces hold a parameter, not an optional section.',
    native: ([, lead, sigil, name]) => {
      if (lead === '/' && sigil === ':') return `/{?${name}}`;
      return sigil === '' ? `(${lead}${name})` : `(${lead}{${sigil === '*' ? '*' : ''}${name}})`;
    },
  },
  {
    spelling: /\(:\??(\w+)\)/dy,
    problem: 'This placeholder belongs to bothways/luminova.',
    native: ([, name = '']) => (['any', 'root', 'base', 'path'].includes(name) ? '{*path}' : typed(name)),
  },
  {
    spelling: /\(\.[*+]\)|(?<=\/)\.[*+]|(?<=\/)\*\*/dy,
    problem: 'A wildcard is not written as a regex or a glob.',
    native: () => '{*path}',
  },
  {
    spelling: /\(([^(){}/]*(?:[[|]|\\[dw])[^()/]*)\)/dy,
    problem: 'Round brackets hold an optional section, not a regex.',
    native: ([, regex]) => `{value:${regex}}`,
  },
  {
    spelling: /\[\.\.\.(\w+)\]|\{\.\.\.(\w+)\}/dy,
    problem: 'A wildcard is not written with dots.',
    native: ([, square, curly]) => `{*${square ?? curly}}`,
  },
  {
    spelling: /\[(\w+)\]|<(?:\w+:)?(\w+)>/dy,
    problem: 'A parameter goes in braces.',
    native: ([, square, angled]) => `{${square ?? angled}}`,
  },
];

/** If another router's syntax starts at `index`: what is wrong, where, and the whole pattern respelt. */
export function foreignSyntaxAt(
  pattern: string,
  index: number,
): { problem: string; index: number; respelt: string } | undefined {
  for (const { spelling, problem, native } of FOREIGN) {
    spelling.lastIndex = index;
    const found = spelling.exec(pattern);
    if (!found) continue;
    const respelt = pattern.slice(0, index) + native(found) + pattern.slice(spelling.lastIndex);
    return { problem, index: found.indices?.groups?.at?.[0] ?? index, respelt };
  }
  return undefined;
}
