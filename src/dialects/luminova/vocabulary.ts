import type { Source } from '../../common/call-site.js';
import { describe } from '../../common/errors.js';
import { throwAt } from '../../common/throw-at.js';
import type { ParamTypeTable } from '../../pattern/param-types.js';
import { PLACEHOLDERS, type Placeholder, typed } from './placeholders.js';
import { type Node, readNodes, type Vocabulary } from './syntax.js';

/** Luminova's placeholders, and under any other name the router's own parameter types. */
export function vocabularyOf(types: ParamTypeTable): Map<string, Placeholder | Node> {
  return new Map([...[...types].map(([name, type]) => [name, typed(type)] as const), ...PLACEHOLDERS]);
}

/** Reads a placeholder of the user's. It is one capture, unless it is a group already or `captures` is false. */
export function definePlaceholder(
  { name, regex, captures }: { name: string; regex: string | RegExp; captures: boolean | undefined },
  vocabulary: Vocabulary,
  source: Source,
): Node {
  const fail = (problem: string) => throwAt('E_INVALID_PLACEHOLDER', problem, source);
  if (typeof name !== 'string' || !/^\??[\w-]+$/.test(name)) {
    fail(`${describe(name)} cannot name a placeholder. Use letters, digits, "_" and "-".`);
  }
  if (name === 'base' || name === 'root') fail(`(:${name}) is reserved. Choose another name.`);
  if (regex instanceof RegExp ? regex.ignoreCase : typeof regex !== 'string' || regex === '') {
    fail(`(:${name}) needs a regex, as a string or as a RegExp without the flag i. Write [a-zA-Z] for both cases.`);
  }
  const written = regex instanceof RegExp ? regex.source : regex;
  const nodes = readNodes(written.replace(/^\^|(?<!\\)\$$/g, ''), vocabulary, source);
  const [only] = nodes;
  const isGroup = nodes.length === 1 && only?.kind === 'group' && only.quantifier === '' && !/[=!]/.test(only.opener);
  const opener = captures === undefined && isGroup ? only.opener : (captures ?? true) ? '(' : '(?:';
  return { kind: 'group', opener, nodes: isGroup ? only.nodes : nodes, quantifier: '' };
}
