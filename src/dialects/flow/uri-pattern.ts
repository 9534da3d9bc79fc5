import { optional, type Param, type Part, type Pattern, param, type Text, text } from '../../pattern/pattern.js';
import { PatternError } from '../../pattern/pattern-error.js';

const TOKEN = /[()}]|\{[^(){}/]*\}?|[^(){}]+/g;
const KEY = /^@?[\p{L}\p{N}_-]+$/u;

/** What the parser needs from the route: its defaults, and its source location for errors. */
export interface PatternContext {
  readonly source: string;
  hasDefault(name: string): boolean;
  /** Called with the name of a part whose closing brace is missing. */
  onUnclosed(name: string): void;
}

/** Parses a `uriPattern`. The resulting parts have no leading slash, and optional sections are never nested. */
export function parseUriPattern(pattern: string, context: PatternContext): Part[] {
  const fail = (index: number, problem: string, remedy: string): never => {
    throw new PatternError({ pattern, index, problem, remedy, source: context.source });
  };
  const trimmed = () => `Write '${pattern.replace(/^\/+|(?<!\/)\/+$/g, '')}'.`;
  if (pattern.startsWith('/')) fail(0, 'A uriPattern has no leading slash.', trimmed());
  if (pattern.endsWith('/')) fail(pattern.length - 1, 'A uriPattern has no trailing slash.', trimmed());
  const placeholder = /<([^<>]+)>/.exec(pattern);
  if (placeholder) {
    const remedy = `Add "${placeholder[1]}" to "subRoutes", or to the "variables" of what includes this route.`;
    fail(placeholder.index, `Nothing replaces ${placeholder[0]}.`, remedy);
  }

  const parts: Part[] = [];
  let section: { start: number; parts: Part[] } | undefined;
  let previous: Text | Param | undefined;
  for (const { 0: token, index } of pattern.matchAll(TOKEN)) {
    if (token === '(') {
      if (section) fail(index, 'Optional sections cannot nest.', 'Declare one route for each form.');
      if (parts.at(-1)?.kind === 'optional') {
        fail(index, 'One optional section cannot follow another.', 'Join them, or declare one route for each form.');
      }
      section = { start: index, parts: [] };
    } else if (token === ')') {
      if (section === undefined) return fail(index, 'This ")" closes nothing.', 'Remove it, or add a "(" before it.');
      if (section.parts.length === 0) fail(section.start, 'This optional section is empty.', 'Remove it.');
      parts.push(optional(section.parts));
      section = undefined;
    } else if (token === '}') {
      fail(index, 'This "}" closes nothing.', 'Remove it, or add a "{" before the name.');
    } else if (token.startsWith('{')) {
      const name = token.replace(/[{}]/g, '');
      if (!name.split('.').every((key) => KEY.test(key) && key !== '__proto__')) {
        const remedy = 'Use letters, digits, "_", "-" and dots. A constraint needs a handler in "routeParts".';
        fail(index, `"${name}" is not a name for a dynamic part.`, remedy);
      }
      if (previous?.kind === 'param') {
        const problem = 'Two dynamic parts are adjacent, so nothing says where the first ends.';
        fail(index, problem, `Put static text between them, like {${previous.name}}-{${name}}.`);
      }
      if (section && !context.hasDefault(name)) {
        fail(index, `The optional part {${name}} has no default.`, `Add '${name}' to the route's "defaults".`);
      }
      if (!token.endsWith('}')) context.onUnclosed(name);
      (section?.parts ?? parts).push((previous = param(name, { split: 'first' })));
    } else {
      (section?.parts ?? parts).push((previous = text(token)));
    }
  }
  return section ? fail(section.start, 'This "(" is never closed.', 'Add a ")".') : parts;
}

/** Converts a parsed `uriPattern` to a router `Pattern`, which has a leading slash. */
export function routerPattern(uriPattern: string, parts: readonly Part[]): Pattern {
  const [first, ...rest] = parts;
  const rooted = first?.kind === 'text' ? [text(`/${first.text}`), ...rest] : [text('/'), ...parts];
  return { source: `/${uriPattern}`, parts: rooted };
}
