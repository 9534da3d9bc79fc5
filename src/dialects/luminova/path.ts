import type { Source } from '../../common/call-site.js';
import { describe } from '../../common/errors.js';
import { throwAt } from '../../common/throw-at.js';
import { BASE, ROOT_PLACEHOLDER } from './placeholders.js';
import { isOther, isSlash, type PlaceholderTable, parseNodes, SLASH, type SyntaxNode } from './syntax.js';

/** A parsed pattern or prefix, with a leading slash and no trailing slash. The root path is empty. */
export interface LuminovaPath {
  readonly text: string;
  readonly nodes: readonly SyntaxNode[];
}

export const NO_PATH: LuminovaPath = { text: '', nodes: [] };

const CATCH_ALL = /(?:\(:(?:base|root)\)|(?<![^/])\.\*)\/*$/;
const EXCLUSIONS = /(?:\(:(?:base|root)\))?\(\?!((?:[\w-]+\(\?:\/\|\$\)\|?)+)\)\.\*$/;

export function parseLuminovaPath(pattern: string, placeholders: PlaceholderTable, source: Source): LuminovaPath {
  const nodes = parseNodes(expectString(pattern, source), placeholders, source);
  if (isOther(nodes[0], '^')) nodes.shift();
  if (isOther(nodes.at(-1), '$')) nodes.pop();
  while (isTrailingSlash(nodes.at(-1))) nodes.pop();
  if (nodes.length === 0) return NO_PATH;

  // A negative lookahead after (:base) or (:root) is meant to test the start of the remaining path, which the
  // placeholder would already have consumed. Replace the placeholder with a plain slash.
  const adjusted = nodes.flatMap((node, index): SyntaxNode[] => {
    const next = nodes[index + 1];
    if (!isCatchAll(node) || next?.kind !== 'group' || next.opener !== '(?!') return [node];
    return isSlash(nodes[index - 1]) ? [] : [SLASH];
  });
  const rooted = isSlash(adjusted[0]) || opensWithSlash(adjusted[0]) ? adjusted : [SLASH, ...adjusted];
  const hasAlternation = rooted.some((node) => isOther(node, '|'));
  const text = pattern.trim().replace(/^\^?\/?/, '/');
  return {
    text: text.replace(/(?<=[^\\/])\/+$/, ''),
    nodes: hasAlternation ? [{ kind: 'group', opener: '(?:', nodes: rooted, quantifier: '' }] : rooted,
  };
}

export interface BindPrefix {
  readonly path: LuminovaPath;
  readonly exclude: readonly string[];
  /** Whether the prefix was written with a trailing catch-all, and so stands for every path below it. */
  readonly isOpenEnded: boolean;
}

/**
 * Parses a `bind` prefix, dropping a trailing `(:base)`, `(:root)` or `.*`. A trailing negative lookahead for whole
 * segments is converted to the `exclude` list.
 */
export function parseBindPrefix(prefix: string, placeholders: PlaceholderTable, source: Source): BindPrefix {
  const exclude = EXCLUSIONS.exec(expectString(prefix, source))?.[1]!.match(/[\w-]+/g) ?? [];
  const fixed = prefix.replace(EXCLUSIONS, '').replace(CATCH_ALL, '');
  return { path: parseLuminovaPath(fixed, placeholders, source), exclude, isOpenEnded: fixed !== prefix };
}

export function joinPaths(prefix: LuminovaPath, path: LuminovaPath): LuminovaPath {
  return { text: prefix.text + path.text, nodes: [...prefix.nodes, ...path.nodes] };
}

/**
 * Replaces `(:root)` with `(:base)` in the pattern of a guard or hook. Otherwise `/admin//users` would bypass the guard
 * and still match a wildcard route.
 */
export function widenCatchAlls({ text, nodes }: LuminovaPath): LuminovaPath {
  return { text, nodes: nodes.map((node) => (isCatchAll(node) ? { ...node, placeholder: BASE } : node)) };
}

function isCatchAll(node: SyntaxNode): boolean {
  return node.kind === 'placeholder' && (node.placeholder === BASE || node.placeholder === ROOT_PLACEHOLDER);
}

function isTrailingSlash(node: SyntaxNode | undefined): boolean {
  return node?.kind === 'literal' && node.text === '/' && (node.quantifier === '' || node.quantifier === '?');
}

function opensWithSlash(node: SyntaxNode | undefined): boolean {
  return node?.kind === 'group' && !/[=!]/.test(node.opener) && isSlash(node.nodes[0]);
}

function expectString(pattern: unknown, source: Source): string {
  if (typeof pattern === 'string') return pattern;
  return throwAt('E_PATTERN_SYNTAX', `A pattern is a string such as '/user/(:int)', not ${describe(pattern)}.`, source);
}
