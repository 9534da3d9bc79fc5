import type { Source } from '../../common/call-site.js';
import { didYouMean } from '../../common/nearest.js';
import { regexType } from '../../pattern/param-types.js';
import { PatternError } from '../../pattern/pattern-error.js';
import { BRACED, type Placeholder } from './placeholders.js';

/**
 * One element of a Luminova pattern, which is a regex with placeholders. A `set` is a character class. An `other` is
 * `|`, an anchor or a backreference, which only a RegExp can express.
 */
export type SyntaxNode = { readonly quantifier: string } & (
  | { readonly kind: 'literal' | 'set' | 'other'; readonly text: string }
  | { readonly kind: 'placeholder'; readonly placeholder: Placeholder }
  | { readonly kind: 'group'; readonly opener: string; readonly nodes: readonly SyntaxNode[] }
);

/** The placeholders available to `(:name)`. A user-defined placeholder is stored as its parsed regex. */
export type PlaceholderTable = ReadonlyMap<string, Placeholder | SyntaxNode>;

export const SLASH: SyntaxNode = { kind: 'literal', text: '/', quantifier: '' };

const PLACEHOLDER = /\(:(\??[\w-]*)\)/y;
const BRACED_NAME = /\{[A-Za-z_][\w-]*\}/y;
const OPENER = /\((?:\?(?::|<?[=!]|P?<\w+>))?/y;
const SET = /\[\^?(?:\\.|[^\]\\])+\]|\\(?:[dDwWsS]|[pP]\{[\w=]+\}|x[\da-fA-F]{2}|u[\da-fA-F]{4})|\./sy;
const OTHER = /[|^$]|\\[bB1-9]/y;
const LITERAL = /\\([^A-Za-z\d])|([^\\()[{}*+?])/suy;
const QUANTIFIER = /(?:[?*+]|\{\d+(?:,\d*)?\})\??/y;
const SPACE = /\s*/y;
const MAX_DEPTH = 32;

const SYNTAX_ERRORS: readonly [at: RegExp, problem: string, remedy: string][] = [
  [/^\[/, 'This "[" is never closed, or its class is empty.', 'Write \\[ for the character.'],
  [/^\\/, 'JavaScript does not have this escape.', 'Use \\d, \\w, \\s, \\p{…} or a [class].'],
  [/^[{}]/, 'Braces hold a name or a count.', 'Write (:int), {name}, or a regex in round brackets.'],
  [/^/, 'There is nothing to repeat here.', 'Write (:any) for any text, or put a backslash before the character.'],
];

export function parseNodes(pattern: string, placeholders: PlaceholderTable, source: Source): SyntaxNode[] {
  let index = 0;
  const take = (token: RegExp) => {
    token.lastIndex = index;
    const found = token.exec(pattern);
    if (found) index = token.lastIndex;
    return found;
  };
  function fail(problem: string, remedy: string, at = index): never {
    throw new PatternError({ pattern, index: at, problem, remedy, source });
  }

  function sequence(depth: number): SyntaxNode[] {
    if (depth > MAX_DEPTH) fail('Groups are nested too deeply.', 'Declare several routes.');
    const nodes: SyntaxNode[] = [];
    for (take(SPACE); index < pattern.length && pattern[index] !== ')'; take(SPACE)) {
      const node = element(depth);
      take(SPACE);
      if (isSlash(node) && pattern[index] === '*') fail('This "*" would repeat the slash.', 'Write (:any) or (:root).');
      nodes.push({ ...node, quantifier: take(QUANTIFIER)?.[0] ?? '' });
    }
    return nodes;
  }

  function element(depth: number): SyntaxNode {
    const start = index;
    const name = take(PLACEHOLDER)?.[1];
    if (name !== undefined) return placeholder(name, start);
    if (take(BRACED_NAME)) return { kind: 'placeholder', placeholder: BRACED, quantifier: '' };
    const opener = take(OPENER)?.[0];
    if (opener !== undefined) return group(opener, start, depth);
    const set = take(SET)?.[0];
    if (set !== undefined) {
      if (/.\[:\w+:\]$/.test(set)) fail('JavaScript has no POSIX classes.', 'Write a range such as [a-z].', start);
      return { kind: 'set', text: set, quantifier: '' };
    }
    const other = take(OTHER)?.[0];
    if (other !== undefined) return { kind: 'other', text: other, quantifier: '' };
    if (pattern[index - 1] === '/' && /^:\w/.test(pattern.slice(index))) {
      fail('A placeholder stands in round brackets.', 'Write (:string) or (:int), or \\: for the character.');
    }
    const [, escaped, plain] = take(LITERAL) ?? [];
    if (escaped ?? plain) return { kind: 'literal', text: (escaped ?? plain)!, quantifier: '' };
    const [, problem, remedy] = SYNTAX_ERRORS.find(([at]) => at.test(pattern.slice(index)))!;
    return fail(problem, remedy);
  }

  function placeholder(name: string, start: number): SyntaxNode {
    const known = placeholders.get(name);
    if (known) return 'kind' in known ? known : { kind: 'placeholder', placeholder: known, quantifier: '' };
    const problem = `Unknown placeholder (:${name}).${didYouMean(name, placeholders.keys())}`;
    return fail(problem, `Define it first, with pattern('${name}', regex).`, start);
  }

  function group(opener: string, start: number, depth: number): SyntaxNode {
    if (pattern[index] === '?') fail('JavaScript does not have this kind of group.', 'Write (…) or (?:…).', start);
    const nodes = sequence(depth + 1);
    if (pattern[index++] !== ')') fail('This "(" is never closed.', 'Add the ")".', start);
    // Captures are positional, so a named group is treated as a plain capturing group.
    return { kind: 'group', opener: opener.endsWith('>') ? '(' : opener, nodes, quantifier: '' };
  }

  const nodes = sequence(0);
  if (index < pattern.length) fail('This ")" closes nothing.', 'Write \\) for the character.');
  try {
    regexType(regexOf(nodes));
  } catch (error) {
    fail(`${(error as Error).message}.`, 'Correct the regex.', 0);
  }
  return nodes;
}

/** Converts nodes to regex source. `encode` maps a literal character to its form in the text being matched. */
export function regexOf(nodes: readonly SyntaxNode[], encode = (character: string) => character): string {
  const sources = nodes.map((node, index) => {
    if (isAbsorbedSlash(nodes, index)) return '';
    if (node.kind === 'group') return `${node.opener}${regexOf(node.nodes, encode)})${node.quantifier}`;
    if (node.kind === 'placeholder') return quantified(node.placeholder.regex, node.quantifier);
    if (node.kind !== 'literal') return node.text + node.quantifier;
    const encoded = encode(node.text);
    const escaped = encoded.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&').replace(/(?<=%.?)[A-F]/g, inEitherCase);
    return encoded.length === 1 ? escaped + node.quantifier : quantified(escaped, node.quantifier);
  });
  return sources.join('');
}

/** Matches a hex digit of a percent-encoded byte in either letter case. */
function inEitherCase(digit: string): string {
  return `[${digit}${digit.toLowerCase()}]`;
}

function quantified(regex: string, quantifier: string): string {
  return quantifier ? `(?:${regex})${quantifier}` : regex;
}

export function isSlash(node: SyntaxNode | undefined): boolean {
  return node?.kind === 'literal' && node.text === '/' && node.quantifier === '';
}

export function isOther(node: SyntaxNode | undefined, text: string): boolean {
  return node?.kind === 'other' && node.text === text;
}

/** Whether the node at `index` is a slash that the following placeholder already includes. */
export function isAbsorbedSlash(nodes: readonly SyntaxNode[], index: number): boolean {
  const next = nodes[index + 1];
  return isSlash(nodes[index]) && next?.kind === 'placeholder' && next.placeholder.includesSlash === true;
}
