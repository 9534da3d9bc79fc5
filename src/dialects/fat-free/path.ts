import type { Source } from '../../common/call-site.js';
import { concat, type Part, type Pattern, param, text } from '../../pattern/pattern.js';
import { PatternError } from '../../pattern/pattern-error.js';

/** Matches `{@name}` (group 1) or `@name` (group 2). The braces are needed when letters follow the token. */
export const TOKEN = /\{@(\w+)\}|@(\w+)/g;

const TOKEN_OR_WILDCARD = new RegExp(`${TOKEN.source}|\\*`, 'g');

const SYNTAX_ERRORS: readonly [regex: RegExp, problem: string, remedy: (found: RegExpExecArray) => string][] = [
  [/^(?!\/)/, 'A path starts with a slash.', ({ input }) => `Write /${input}.`],
  [/(?<=\/):(\w+)|\{(\w+)[^{}]*\}/, 'A token starts with "@".', ([, colon, braced]) => `Write @${colon ?? braced}.`],
  [
    /\(:\w+\)|\(\.[*+]\)|(?<=\/)\.\*/,
    'A path holds no regex or placeholder.',
    () => 'Write @name, or * for a wildcard.',
  ],
  [/\{(?!@\w+\})|(?<!\{@\w+)\}/, 'Braces hold one token.', () => 'Write {@name}.'],
  [/[?#]/, 'A path has no query or fragment.', ([found]) => `Write ${encodeURIComponent(found)} for the character.`],
  [/\s/, 'A path holds no white space.', () => 'Write %20 for a space, and a modifier as [ajax], [sync] or [cli].'],
];

/** Validates and parses a route's path. Errors point into the route string `whole`, where the path is at `offset`. */
export function parsePath(path: string, source: Source, whole = path, offset = 0): Pattern {
  const fail = (index: number, problem: string, remedy: string) => {
    throw new PatternError({ pattern: whole, index: offset + index, problem, remedy, source });
  };
  for (const [regex, problem, remedy] of SYNTAX_ERRORS) {
    const found = regex.exec(path);
    if (found) fail(found.index, problem, remedy(found));
  }
  const names = new Set<string>();
  return parseFatFreePath(path, (name, index) => {
    if (name === '__proto__') fail(index, '"__proto__" cannot name a token.', 'Choose another name.');
    if (name !== '*' && names.has(name)) fail(index, `The token @${name} appears twice.`, 'Rename one of them.');
    names.add(name);
    return true;
  });
}

/** Parses a path without validating it. A token or wildcard (named `*`) that `accepts` rejects stays literal text. */
export function parseFatFreePath(path: string, accepts: (name: string, index: number) => boolean): Pattern {
  let parts: Part[] = [];
  let position = 0;
  const addText = (end: number) => {
    if (end > position) parts = concat(parts, [text(path.slice(position, end))]);
  };
  for (const { 0: found, 1: braced, 2: bare, index } of path.matchAll(TOKEN_OR_WILDCARD)) {
    const name = braced ?? bare ?? '*';
    if (!accepts(name, index)) continue;
    addText(index);
    parts.push(name === '*' ? param(name, { spans: true, mayBeEmpty: true }) : param(name));
    position = index + found.length;
  }
  addText(path.length);
  return { source: path, parts };
}
