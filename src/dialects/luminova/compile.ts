import type { Source } from '../../common/call-site.js';
import { throwAt } from '../../common/throw-at.js';
import { regexType } from '../../pattern/param-types.js';
import {
  concat,
  countVariants,
  MAX_VARIANTS,
  optional,
  type Param,
  type Part,
  type Pattern,
  param,
  paramsOf,
  text,
  variantsOf,
} from '../../pattern/pattern.js';
import type { Path } from './path.js';
import type { Captures } from './placeholders.js';
import { isOther, isSlash, isTakenSlash, type Node, regexOf } from './syntax.js';

export interface Compiled {
  readonly pattern: Pattern;
  /** The number of the next capture. */
  readonly next: number;
  /** The captures of `(:path)` that are the two after them, joined. */
  readonly joined: readonly number[];
}

/** Regexes that say no more than a plain parameter or a wildcard does. */
const UNTYPED = /^(?:\.|\[\^\\?\/\])[*+]\??$/;

const NAMELESS: Captures = { next: () => '', joined: () => ['', ''] };

/** Typed parameters wherever they can say the same as the regex, and else a RegExp. `first` numbers the captures. */
export function compile({ text: source, nodes }: Path, first: number, declaredAt: Source): Compiled {
  let next = first;
  const joined: number[] = [];
  const captures: Captures = {
    next: () => String(next++),
    joined() {
      joined.push(next++);
      return [captures.next(), captures.next()];
    },
  };
  const parts = partsOf(nodes, captures);
  if (parts && countVariants(parts) <= MAX_VARIANTS && variantsOf(parts).every(startsAtSlash)) {
    return { pattern: { source, parts: parts.length > 0 ? parts : [text('/')] }, next, joined };
  }
  if (spansIn(nodes) > 1) {
    const problem = `${source} needs a RegExp, in which several placeholders that span segments could stall the server.`;
    const remedy = 'Keep one of them, or do without nested and repeated captures, look-arounds and back-references.';
    throwAt('E_PATTERN_SYNTAX', `${problem} ${remedy}`, declaredAt);
  }
  // A RegExp sees the path still escaped, and the root as a slash.
  const regex = regexOf(nodes, (character) => text(character).text);
  const { regexp } = regexType(regexType(regex).regexp.test('') ? `${regex}|/` : regex);
  return { pattern: { source, parts: [], regexp }, next: first, joined: [] };
}

/** How many placeholders that take slashes can share one path. One that is repeated counts as several. */
function spansIn(nodes: readonly Node[]): number {
  const ofChoices = [0];
  for (const node of nodes) {
    if (isOther(node, '|')) ofChoices.unshift(0);
    const parts = node.kind === 'placeholder' ? node.placeholder.parts(NAMELESS) : [];
    const once = node.kind === 'group' ? spansIn(node.nodes) : paramsOf(parts).filter(({ spans }) => spans).length;
    ofChoices[0]! += /^[*+{]/.test(node.quantifier) ? once * 2 : once;
  }
  return Math.max(...ofChoices);
}

function startsAtSlash([first]: readonly Part[]): boolean {
  return first === undefined || (first.kind === 'text' && first.text.startsWith('/'));
}

function partsOf(nodes: readonly Node[], captures: Captures): Part[] | undefined {
  let parts: Part[] = [];
  let literal = '';
  for (const [index, node] of nodes.entries()) {
    if (isTakenSlash(nodes, index)) continue;
    if (node.quantifier === '' && isText(node)) {
      literal += node.text;
      continue;
    }
    const more = partsOfNode(node, captures);
    if (more === undefined) return undefined;
    parts = concat(withText(parts, literal), more);
    literal = '';
  }
  return withText(parts, literal);
}

/** A dot that is neither repeated nor captured is a dot, as whoever writes `/feed.xml` means it. */
function isText(node: Node): node is Node & { text: string } {
  return node.kind === 'literal' || (node.kind === 'set' && node.text === '.');
}

function withText(parts: Part[], literal: string): Part[] {
  return literal === '' ? parts : concat(parts, [text(literal)]);
}

function partsOfNode(node: Node, captures: Captures): Part[] | undefined {
  const { quantifier } = node;
  const isOptional = quantifier === '?';
  const section = (parts: Part[] | undefined) => (parts?.length && isOptional ? [optional(parts)] : parts);
  const isOnceAtMost = quantifier === '' || isOptional;

  if (node.kind === 'placeholder') return isOnceAtMost ? section(node.placeholder.parts(captures)) : undefined;
  if (node.kind === 'literal' && isOptional) return section([text(node.text)]);
  if (node.kind === 'group' && isOnceAtMost) {
    const { opener, nodes } = node;
    const hasChoice = nodes.some((inner) => isOther(inner, '|'));
    if (opener === '(?:' && !hasChoice) return section(partsOf(nodes, captures));
    if (opener === '(' && nodes.every(isPlain)) {
      // A capture loses its slashes, so `(/\d+)?` is an optional segment.
      const slash = !hasChoice && isSlash(nodes[0]) && nodes.length > 1 ? [text('/')] : [];
      return section([...slash, paramFor(captures.next(), nodes.slice(slash.length))]);
    }
  }
  return node.kind !== 'other' && isPlain(node) ? [paramFor(undefined, [node])] : undefined;
}

/** Whether a node captures nothing, and looks at nothing but the text that it matches. */
function isPlain(node: Node): boolean {
  if (node.kind === 'group') return node.opener === '(?:' && node.nodes.every(isPlain);
  return node.kind === 'literal' || node.kind === 'set' || isOther(node, '|');
}

function paramFor(name: string | undefined, nodes: readonly Node[]): Param {
  const type = regexType(regexOf(nodes));
  return param(name, {
    type: UNTYPED.test(type.name) ? undefined : type,
    spans: nodes.some(takesSlashes),
    mayBeEmpty: type.regexp.test(''),
    split: /.\?$/.test(nodes.at(-1)?.quantifier ?? '') ? 'first' : 'last',
  });
}

function takesSlashes(node: Node): boolean {
  if (node.kind === 'group') return node.nodes.some(takesSlashes);
  return node.kind === 'set' ? regexType(node.text).regexp.test('/') : node.kind === 'literal' && node.text === '/';
}
