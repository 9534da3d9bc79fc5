import type { Source } from '../../common/call-site.js';
import { describe } from '../../common/errors.js';
import { throwAt } from '../../common/throw-at.js';
import type { ParamTypeTable } from '../../pattern/param-types.js';
import { PLACEHOLDERS, type Placeholder, typedPlaceholder } from './placeholders.js';
import { type PlaceholderTable, parseNodes, type SyntaxNode } from './syntax.js';

/** Combines the router's parameter types with Luminova's placeholders. Luminova's take precedence on a name clash. */
export function createPlaceholderTable(types: ParamTypeTable): Map<string, Placeholder | SyntaxNode> {
  return new Map([...[...types].map(([name, type]) => [name, typedPlaceholder(type)] as const), ...PLACEHOLDERS]);
}

/**
 * Parses a user-defined placeholder into a group. `captures` decides whether the group captures. If it is undefined, a
 * regex that is already a single group keeps its kind, and any other regex captures.
 */
export function definePlaceholder(
  { name, regex, captures }: { name: string; regex: string | RegExp; captures: boolean | undefined },
  placeholders: PlaceholderTable,
  source: Source,
): SyntaxNode {
  const fail = (problem: string) => throwAt('E_INVALID_PLACEHOLDER', problem, source);
  if (typeof name !== 'string' || !/^\??[\w-]+$/.test(name)) {
    fail(`${describe(name)} cannot name a placeholder. Use letters, digits, "_" and "-".`);
  }
  if (name === 'base' || name === 'root') fail(`(:${name}) is reserved. Choose another name.`);
  if (regex instanceof RegExp ? regex.ignoreCase : typeof regex !== 'string' || regex === '') {
    fail(`(:${name}) needs a regex, as a string or as a RegExp without the flag i. Write [a-zA-Z] for both cases.`);
  }
  const written = regex instanceof RegExp ? regex.source : regex;
  const nodes = parseNodes(written.replace(/^\^|(?<!\\)\$$/g, ''), placeholders, source);
  const [only] = nodes;
  const isGroup = nodes.length === 1 && only?.kind === 'group' && only.quantifier === '' && !/[=!]/.test(only.opener);
  const opener = captures === undefined && isGroup ? only.opener : (captures ?? true) ? '(' : '(?:';
  return { kind: 'group', opener, nodes: isGroup ? only.nodes : nodes, quantifier: '' };
}
