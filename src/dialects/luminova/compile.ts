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
import type { LuminovaPath } from './path.js';
import type { CaptureNamer } from './placeholders.js';
import { isAbsorbedSlash, isOther, isSlash, regexOf, type SyntaxNode } from './syntax.js';

export interface CompiledPath {
  readonly pattern: Pattern;
  /** The index of the next capture. */
  readonly next: number;
  /** The indexes of the `(:path)` captures whose value is the next two captures joined with a slash. */
  readonly joined: readonly number[];
}

/** Matches regexes that are equivalent to an untyped param or a wildcard, such as `[^/]+` and `.*`. */
const UNTYPED = /^(?:\.|\[\^\\?\/\])[*+]\??$/;

const NAMELESS: CaptureNamer = { next: () => '', joined: () => ['', ''] };

/**
 * Compiles a path to a native pattern with typed params, or to a RegExp if params cannot express it. `first` is the
 * index of the first capture.
 */
export function compile({ text: source, nodes }: LuminovaPath, first: number, declaredAt: Source): CompiledPath {
  let next = first;
  const joined: number[] = [];
  const captures: CaptureNamer = {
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
  if (countWildcards(nodes) > 1) {
    const problem =
      `${source} needs a RegExp, in which several placeholders ` + 'that span segments could stall the server.';
    const remedy = 'Keep one of them, or do without nested and repeated captures, look-arounds and back-references.';
    throwAt('E_PATTERN_SYNTAX', `${problem} ${remedy}`, declaredAt);
  }
  // A RegExp is matched against the percent-encoded path, in which the root is "/" and not the empty string.
  const regex = regexOf(nodes, (character) => text(character).text);
  const { regexp } = regexType(regexType(regex).regexp.test('') ? `${regex}|/` : regex);
  return { pattern: { source, parts: [], regexp }, next: first, joined: [] };
}

/**
 * Counts the placeholders that can span segments, in the alternative that has the most. A repeated one counts twice.
 */
function countWildcards(nodes: readonly SyntaxNode[]): number {
  const perAlternative = [0];
  for (const node of nodes) {
    if (isOther(node, '|')) perAlternative.unshift(0);
    const parts = node.kind === 'placeholder' ? node.placeholder.parts(NAMELESS) : [];
    const once =
      node.kind === 'group' ? countWildcards(node.nodes) : paramsOf(parts).filter(({ spans }) => spans).length;
    perAlternative[0]! += /^[*+{]/.test(node.quantifier) ? once * 2 : once;
  }
  return Math.max(...perAlternative);
}

function startsAtSlash([first]: readonly Part[]): boolean {
  return first === undefined || (first.kind === 'text' && first.text.startsWith('/'));
}

function partsOf(nodes: readonly SyntaxNode[], captures: CaptureNamer): Part[] | undefined {
  let parts: Part[] = [];
  let literal = '';
  for (const [index, node] of nodes.entries()) {
    if (isAbsorbedSlash(nodes, index)) continue;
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

/** Treats a dot that is neither repeated nor captured as a literal, which is what `/feed.xml` intends. */
function isText(node: SyntaxNode): node is SyntaxNode & { text: string } {
  return node.kind === 'literal' || (node.kind === 'set' && node.text === '.');
}

function withText(parts: Part[], literal: string): Part[] {
  return literal === '' ? parts : concat(parts, [text(literal)]);
}

function partsOfNode(node: SyntaxNode, captures: CaptureNamer): Part[] | undefined {
  const { quantifier } = node;
  const isOptional = quantifier === '?';
  const section = (parts: Part[] | undefined) => (parts?.length && isOptional ? [optional(parts)] : parts);
  const isOnceAtMost = quantifier === '' || isOptional;

  if (node.kind === 'placeholder') return isOnceAtMost ? section(node.placeholder.parts(captures)) : undefined;
  if (node.kind === 'literal' && isOptional) return section([text(node.text)]);
  if (node.kind === 'group' && isOnceAtMost) {
    const { opener, nodes } = node;
    const hasAlternation = nodes.some((inner) => isOther(inner, '|'));
    if (opener === '(?:' && !hasAlternation) return section(partsOf(nodes, captures));
    if (opener === '(' && nodes.every(isPlain)) {
      // A leading slash is not part of the captured value, so `(/\d+)?` becomes an optional segment.
      const slash = !hasAlternation && isSlash(nodes[0]) && nodes.length > 1 ? [text('/')] : [];
      return section([...slash, paramFor(captures.next(), nodes.slice(slash.length))]);
    }
  }
  return node.kind !== 'other' && isPlain(node) ? [paramFor(undefined, [node])] : undefined;
}

/** Whether a node is free of captures, placeholders, lookarounds, anchors and backreferences. */
function isPlain(node: SyntaxNode): boolean {
  if (node.kind === 'group') return node.opener === '(?:' && node.nodes.every(isPlain);
  return node.kind === 'literal' || node.kind === 'set' || isOther(node, '|');
}

function paramFor(name: string | undefined, nodes: readonly SyntaxNode[]): Param {
  const type = regexType(regexOf(nodes));
  return param(name, {
    type: UNTYPED.test(type.name) ? undefined : type,
    spans: nodes.some(canMatchSlash),
    mayBeEmpty: type.regexp.test(''),
    split: /.\?$/.test(nodes.at(-1)?.quantifier ?? '') ? 'first' : 'last',
  });
}

function canMatchSlash(node: SyntaxNode): boolean {
  if (node.kind === 'group') return node.nodes.some(canMatchSlash);
  return node.kind === 'set' ? regexType(node.text).regexp.test('/') : node.kind === 'literal' && node.text === '/';
}
