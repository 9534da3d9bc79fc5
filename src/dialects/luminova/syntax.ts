import type { Source } from '../../common/call-site.js';
import { didYouMean } from '../../common/nearest.js';
import { regexType } from '../../pattern/param-types.js';
import { PatternError } from '../../pattern/pattern-error.js';
import { BRACED, type Placeholder } from './placeholders.js';

/**
 * One element of a pattern, which is a regex with placeholders. A `set` matches one of several characters. An `other`
 * is what only a RegExp can do: `|`, an anchor or a back-reference.
 */
export type Node = { readonly quantifier: string } & (
  | { readonly kind: 'literal' | 'set' | 'other'; readonly text: string }
  | { readonly kind: 'placeholder'; readonly placeholder: Placeholder }
  | { readonly kind: 'group'; readonly opener: string; readonly nodes: readonly Node[] }
);

/** What `(:name)` may name. A placeholder of the user's is the node that its regex was read as. */
export type Vocabulary = ReadonlyMap<string, Placeholder | Node>;

export const SLASH: Node = { kind: 'literal', text: '/', quantifier: '' };

const PLACEHOLDER = /\(:(\??[\w-]*)\)/y;
const BRACED_NAME = /\{[A-Za-z_][\w-]*\}/y;
const OPENER = /\((?:\?(?::|<?[=!]|P?<\w+>))?/y;
const SET = /\[\^?(?:\\.|[^\]\\])+\]|\\(?:[dDwWsS]|[pP]\{[\w=]+\}|x[\da-fA-F]{2}|u[\da-fA-F]{4})|\./sy;
const OTHER = /[|^$]|\\[bB1-9]/y;
const LITERAL = /\\([^A-Za-z\d])|([^\\()[{}*+?])/suy;
const QUANTIFIER = /(?:[?*+]|\{\d+(?:,\d*)?\})\??/y;
const SPACE = /\s*/y;
const MAX_DEPTH = 32;

const FAULTS: readonly [at: RegExp, problem: string, remedy: string][] = [
  [/^\[/, 'This "[" is never closed, or its class is empty.', 'Write \\[ for the character.'],
  [/^\\/, 'JavaScript does not have this escape.', 'Use \\d, \\w, \\s, \\p{…} or a [class].'],
  [/^[{}]/, 'Braces hold a name or a count.', 'Write (:int), {name}, or a regex in round brackets.'],
  [/^/, 'There is nothing to repeat here.', 'Write (:any) for any text, or put a backslash before the character.'],
];

export function readNodes(pattern: string, vocabulary: Vocabulary, source: Source): Node[] {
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

  function sequence(depth: number): Node[] {
    if (depth > MAX_DEPTH) fail('Groups are nested too deeply.', 'Declare several routes.');
    const nodes: Node[] = [];
    for (take(SPACE); index < pattern.length && pattern[index] !== ')'; take(SPACE)) {
      const node = element(depth);
      take(SPACE);
      if (isSlash(node) && pattern[index] === '*') fail('This "*" would repeat the slash.', 'Write (:any) or (:root).');
      nodes.push({ ...node, quantifier: take(QUANTIFIER)?.[0] ?? '' });
    }
    return nodes;
  }

  function element(depth: number): Node {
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
    const [, problem, remedy] = FAULTS.find(([at]) => at.test(pattern.slice(index)))!;
    return fail(problem, remedy);
  }

  function placeholder(name: string, start: number): Node {
    const known = vocabulary.get(name);
    if (known) return 'kind' in known ? known : { kind: 'placeholder', placeholder: known, quantifier: '' };
    const problem = `Unknown placeholder (:${name}).${didYouMean(name, vocabulary.keys())}`;
    return fail(problem, `Define it first, with pattern('${name}', regex).`, start);
  }

  function group(opener: string, start: number, depth: number): Node {
    if (pattern[index] === '?') fail('JavaScript does not have this kind of group.', 'Write (…) or (?:…).', start);
    const nodes = sequence(depth + 1);
    if (pattern[index++] !== ')') fail('This "(" is never closed.', 'Add the ")".', start);
    // Captures go by position, so the name of a group means nothing.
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

/** The regex that the nodes stand for. `spell` says how a literal character appears in the text to be matched. */
export function regexOf(nodes: readonly Node[], spell = (character: string) => character): string {
  const sources = nodes.map((node, index) => {
    if (isTakenSlash(nodes, index)) return '';
    if (node.kind === 'group') return `${node.opener}${regexOf(node.nodes, spell)})${node.quantifier}`;
    if (node.kind === 'placeholder') return quantified(node.placeholder.regex, node.quantifier);
    if (node.kind !== 'literal') return node.text + node.quantifier;
    const spelt = spell(node.text);
    const escaped = spelt.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&').replace(/(?<=%.?)[A-F]/g, inEitherCase);
    return spelt.length === 1 ? escaped + node.quantifier : quantified(escaped, node.quantifier);
  });
  return sources.join('');
}

/** For a digit of a percent-escape. */
function inEitherCase(digit: string): string {
  return `[${digit}${digit.toLowerCase()}]`;
}

function quantified(regex: string, quantifier: string): string {
  return quantifier ? `(?:${regex})${quantifier}` : regex;
}

export function isSlash(node: Node | undefined): boolean {
  return node?.kind === 'literal' && node.text === '/' && node.quantifier === '';
}

export function isOther(node: Node | undefined, text: string): boolean {
  return node?.kind === 'other' && node.text === text;
}

/** Whether the node is a slash that the placeholder after it brings along itself. */
export function isTakenSlash(nodes: readonly Node[], index: number): boolean {
  const next = nodes[index + 1];
  return isSlash(nodes[index]) && next?.kind === 'placeholder' && next.placeholder.takesSlash === true;
}
