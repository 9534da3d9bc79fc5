import type { Source } from '../../common/call-site.js';
import { describe } from '../../common/errors.js';
import { throwAt } from '../../common/throw-at.js';
import { BASE, ROOT_PLACEHOLDER } from './placeholders.js';
import { isOther, isSlash, type Node, readNodes, SLASH, type Vocabulary } from './syntax.js';

/** A pattern or a prefix, with a slash in front and none at the end. The root is empty. */
export interface Path {
  readonly text: string;
  readonly nodes: readonly Node[];
}

export const NO_PATH: Path = { text: '', nodes: [] };

const CATCH_ALL = /(?:\(:(?:base|root)\)|(?<![^/])\.\*)\/*$/;
const EXCLUSIONS = /(?:\(:(?:base|root)\))?\(\?!((?:[\w-]+\(\?:\/\|\$\)\|?)+)\)\.\*$/;

export function parseLuminovaPath(pattern: string, vocabulary: Vocabulary, source: Source): Path {
  const nodes = readNodes(checked(pattern, source), vocabulary, source);
  if (isOther(nodes[0], '^')) nodes.shift();
  if (isOther(nodes.at(-1), '$')) nodes.pop();
  while (isTrailingSlash(nodes.at(-1))) nodes.pop();
  if (nodes.length === 0) return NO_PATH;

  // A look-ahead behind (:base) is meant for the start of the tail, which (:base) would already have passed.
  const meant = nodes.flatMap((node, index): Node[] => {
    const next = nodes[index + 1];
    if (!isCatchAll(node) || next?.kind !== 'group' || next.opener !== '(?!') return [node];
    return isSlash(nodes[index - 1]) ? [] : [SLASH];
  });
  const rooted = isSlash(meant[0]) || opensWithSlash(meant[0]) ? meant : [SLASH, ...meant];
  const hasChoice = rooted.some((node) => isOther(node, '|'));
  const text = pattern.trim().replace(/^\^?\/?/, '/');
  return {
    text: text.replace(/(?<=[^\\/])\/+$/, ''),
    nodes: hasChoice ? [{ kind: 'group', opener: '(?:', nodes: rooted, quantifier: '' }] : rooted,
  };
}

/** A prefix loses the `(:base)`, `(:root)` or `.*` at its end. A look-ahead for whole segments there becomes a list. */
export function readPrefix(prefix: string, vocabulary: Vocabulary, source: Source): { path: Path; exclude: string[] } {
  const exclude = EXCLUSIONS.exec(checked(prefix, source))?.[1]!.match(/[\w-]+/g) ?? [];
  return {
    path: parseLuminovaPath(prefix.replace(EXCLUSIONS, '').replace(CATCH_ALL, ''), vocabulary, source),
    exclude,
  };
}

export function joinPaths(prefix: Path, path: Path): Path {
  return { text: prefix.text + path.text, nodes: [...prefix.nodes, ...path.nodes] };
}

/** For a guard, `(:root)` is `(:base)`: `/admin//users` must not slip past it to a route with a wildcard. */
export function widened({ text, nodes }: Path): Path {
  return { text, nodes: nodes.map((node) => (isCatchAll(node) ? { ...node, placeholder: BASE } : node)) };
}

function isCatchAll(node: Node): boolean {
  return node.kind === 'placeholder' && (node.placeholder === BASE || node.placeholder === ROOT_PLACEHOLDER);
}

function isTrailingSlash(node: Node | undefined): boolean {
  return node?.kind === 'literal' && node.text === '/' && (node.quantifier === '' || node.quantifier === '?');
}

function opensWithSlash(node: Node | undefined): boolean {
  return node?.kind === 'group' && !/[=!]/.test(node.opener) && isSlash(node.nodes[0]);
}

function checked(pattern: unknown, source: Source): string {
  if (typeof pattern === 'string') return pattern;
  return throwAt('E_PATTERN_SYNTAX', `A pattern is a string such as '/user/(:int)', not ${describe(pattern)}.`, source);
}
