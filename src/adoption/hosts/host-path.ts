import { regexType } from '../../pattern/param-types.js';
import {
  concat,
  countVariants,
  MAX_VARIANTS,
  namesOf,
  optional,
  type Part,
  type Pattern,
  param,
  text,
  variantsOf,
} from '../../pattern/pattern.js';
import { closingBracket, spansSegments } from '../../pattern/regex-syntax.js';

// Translates the path syntaxes of the hosts into `Pattern`, for links and documents. The hosts do their own matching.

/** Parses one syntax. Returns `undefined` for a path that `Pattern` cannot hold. */
export type PathSyntax = (path: string) => Part[] | undefined;

/** The pattern of a path that can only be shown. It has no link, and matches nothing. */
export function opaquePattern(source: string): Pattern {
  return { source, parts: [], regexp: /(?!)/ };
}

export function hostPattern(path: string | RegExp, syntax: PathSyntax): Pattern {
  if (path instanceof RegExp) return { source: String(path), parts: [], regexp: path };
  let parts: Part[] | undefined;
  try {
    parts = syntax(path);
  } catch (error) {
    // A constraint that is valid as part of the host's RegExp may be invalid on its own.
    if (!(error instanceof SyntaxError)) throw error;
  }
  if (parts === undefined || countVariants(parts) > MAX_VARIANTS) return opaquePattern(path);
  const [first] = variantsOf(parts)[0]!;
  if (first === undefined || (first.kind === 'text' && first.text.startsWith('/'))) return { source: path, parts };
  // A wildcard at the very start also takes the path's leading slash.
  return first.kind === 'param' && first.spans ? { source: path, parts: [text('/'), ...parts] } : opaquePattern(path);
}

/** The keys that a path sets in the host's `params`. The hosts differ on those of a RegExp, so they are unknown. */
export function paramNamesIn({ parts, regexp }: Pattern): string[] | undefined {
  return regexp ? undefined : namesOf(parts);
}

const TOKEN =
  /\\(?<escaped>.)|(?<sigil>[:*])(?:"(?<quoted>[^"]+)"|(?<name>[$\p{ID_Continue}]+))|(?<open>[{(])|(?<plain>.)/suy;

/**
 * The syntaxes of path-to-regexp 6 (`:id?`, `:id(\d+)`, `:path*`) and 8 (`{/:id}`, `*path`), as in @koa/router and
 * Express 5.
 */
export function currentSyntax(path: string, count = { unnamed: 0 }): Part[] {
  let parts: Part[] = [];
  for (let index = 0; index < path.length; ) {
    TOKEN.lastIndex = index;
    const { escaped, sigil, quoted, name, open, plain } = TOKEN.exec(path)!.groups!;
    if (open === undefined) index = TOKEN.lastIndex;
    const bracketed = (bracket: string) => {
      const end = path[index] === bracket ? closingBracket(path, index) : -1;
      return end === -1 ? undefined : path.slice(index + 1, (index = end + 1) - 1);
    };
    const modifier = () =>
      '?*+'.includes(path[index] ?? ' ') && !/\w/.test(path[index + 1] ?? '') ? path[index++] : undefined;

    const section = open === '{' ? bracketed('{') : undefined;
    const regex = open === '(' || sigil === ':' ? bracketed('(') : undefined;
    if (section !== undefined) {
      modifier();
      parts.push(optional(currentSyntax(section, count)));
    } else if (sigil === undefined && regex === undefined) {
      parts = concat(parts, [text(escaped ?? plain ?? path[index++]!)]);
    } else {
      const repeat = modifier();
      const repeats = sigil === '*' || repeat === '*' || repeat === '+';
      const type = regex === undefined || repeats ? undefined : regexType(regex);
      const value = param(quoted ?? name ?? String(count.unnamed++), {
        type,
        spans: repeats || spansSegments(regex ?? ''),
      });
      parts = repeat === '?' || repeat === '*' ? withOptional(parts, value) : [...parts, value];
    }
  }
  return parts;
}

const EXPRESS_4_TOKEN =
  /:(?<name>\w+)(?:\((?<regex>[^()]*)\))?(?<mark>\?)?|(?<star>\*)|\\(?<escaped>\W)|(?<plain>[^\\?+()[\]{}|^$])|./gs;

/** The syntax of Express 4: `:id?`, `:id(\d+)` and `*`. It reads the rest of a path as a regex, which has no link. */
export function express4Syntax(path: string): Part[] | undefined {
  let parts: Part[] = [];
  let stars = 0;
  for (const { groups } of path.matchAll(EXPRESS_4_TOKEN)) {
    const { name, regex, mark, star, escaped, plain } = groups!;
    if (name !== undefined) {
      const takesAll = regex === '*' || regex === '.*';
      const type = regex === undefined || takesAll ? undefined : regexType(regex);
      const value = param(name, { type, spans: takesAll || spansSegments(regex ?? ''), mayBeEmpty: takesAll });
      parts = mark ? withOptional(parts, value) : [...parts, value];
    } else if (star !== undefined) {
      const rest = param(String(stars++), { spans: true, mayBeEmpty: true });
      // In `:path*`, the star is a second parameter that holds any further segments.
      parts.push(parts.at(-1)?.kind === 'param' ? optional([text('/'), { ...rest, mayBeEmpty: false }]) : rest);
    } else if (escaped !== undefined || plain !== undefined) {
      parts = concat(parts, [text(escaped ?? plain!)]);
    } else {
      return undefined;
    }
  }
  return parts;
}

/** Appends an optional parameter. A slash or dot just before the parameter becomes optional with it. */
function withOptional(parts: readonly Part[], value: Part): Part[] {
  const last = parts.at(-1);
  if (last?.kind !== 'text' || !/[/.]$/.test(last.text)) return [...parts, optional([value])];
  const kept = last.text.slice(0, -1);
  return [...parts.slice(0, -1), ...(kept ? [text(kept)] : []), optional([text(last.text.slice(-1)), value])];
}
