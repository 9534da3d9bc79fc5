import type { Source } from '../common/call-site.js';
import { didYouMean } from '../common/nearest.js';
import type { Warnings } from '../common/warnings.js';
import { foreignSyntaxAt } from './foreign-syntax.js';
import { BUILT_IN_TYPES, type ParamType, type ParamTypeTable, regexType } from './param-types.js';
import { concat, optional, type Param, type Part, type Pattern, param, text } from './pattern.js';
import { PatternError } from './pattern-error.js';
import { closingBracket, spansSegments } from './regex-syntax.js';

const NAME = /[A-Za-z_]\w*/y;
const PLAIN_TEXT = /[^{}()[\]<>:*?#\\|^.]+/y;
const SIMPLE_PATTERN = /^(?:\/(?:[\w.~-]*|\{[A-Za-z]\w*\}))+$/;
const BRACED = /^([?*]?)([A-Za-z_][\w-]*)(?::(.*))?$/s;
const ESCAPABLE = '{}()[]<>:*|^';
const MAX_DEPTH = 32;

/**
 * Parses a path pattern in bothways syntax. Throws a PatternError if the pattern is malformed, and adds to `warnings`
 * if it is valid but likely to be misread.
 */
export function parsePattern(
  pattern: string | RegExp,
  types = BUILT_IN_TYPES,
  source?: Source,
  warnings?: Warnings,
): Pattern {
  if (pattern instanceof RegExp) return { source: String(pattern), parts: [], regexp: pattern };
  const parts = parseSimple(pattern) ?? new Parser(pattern || '/', types, source, warnings).path();
  return { source: pattern || '/', parts };
}

/**
 * Fast path for simple patterns such as `/users/{id}/posts`, of which an app parses hundreds at startup. Returns
 * `undefined` if the pattern needs the full parser.
 */
function parseSimple(pattern: string): Part[] | undefined {
  if (!SIMPLE_PATTERN.test(pattern)) return undefined;
  const pieces = pattern.split(/[{}]/);
  const parts: Part[] = [];
  for (let index = 0; index < pieces.length; index++) {
    const piece = pieces[index]!;
    if (index % 2 === 0) {
      if (piece !== '') parts.push({ kind: 'text', text: piece });
    } else if (pieces.indexOf(piece) === index) parts.push(param(piece));
    else return undefined;
  }
  return parts;
}

/** Parses a host pattern such as `{tenant}.example.com`. Throws a PatternError if the pattern is malformed. */
export function parseHost(host: string, types = BUILT_IN_TYPES, source?: Source): Pattern {
  return { source: host, parts: new Parser(host, types, source).host() };
}

class Parser {
  readonly #pattern: string;
  readonly #types: ParamTypeTable;
  readonly #source: Source | undefined;
  readonly #warnings: Warnings | undefined;
  readonly #names = new Set<string>();
  #index = 0;

  constructor(pattern: string, types: ParamTypeTable, source: Source | undefined, warnings?: Warnings) {
    this.#pattern = pattern;
    this.#types = types;
    this.#source = source;
    this.#warnings = warnings;
  }

  path(): Part[] {
    if (!/^\(*\//.test(this.#pattern)) {
      this.#rejectForeignSyntax();
      this.#fail('A pattern starts with a slash.', `Write /${this.#pattern}.`);
    }
    return this.#parseAll();
  }

  host(): Part[] {
    const parts = this.#parseAll();
    if (parts.length > 0 && !parts.some((part) => part.kind === 'text' && part.text.includes('/'))) return parts;
    return this.#fail('A host has no scheme and no path.', 'Write it like {tenant}.example.com.', 0);
  }

  #parseAll(): Part[] {
    const parts = this.#parseParts(0);
    if (this.#index < this.#pattern.length) this.#fail('This ")" closes nothing.', 'Write \\) for the character.');
    return parts;
  }

  /** Parses up to the end of the pattern or of the current optional section. */
  #parseParts(depth: number): Part[] {
    if (depth > MAX_DEPTH) this.#fail('Optional parts are nested too deeply.', 'Declare several routes.');
    let parts: Part[] = [];
    while (this.#index < this.#pattern.length && this.#pattern[this.#index] !== ')') {
      const start = this.#index;
      if (this.#pattern.startsWith('/{?', start)) return [...parts, this.#parseOptionalSegments(depth)];
      const part = this.#parsePart(depth);
      const last = parts.at(-1);
      if (part.kind === 'param' && last?.kind === 'param' && !part.type && !last.type) {
        this.#fail('Nothing separates these two parameters.', 'Put text between them, or give one a type.', start);
      }
      parts = concat(parts, [part]);
    }
    return parts;
  }

  #parsePart(depth: number): Part {
    const plain = this.#consume(PLAIN_TEXT)?.[0];
    if (plain !== undefined) {
      // The slash before an optional parameter belongs to that parameter.
      const keepsSlash = plain.endsWith('/') && this.#pattern.startsWith('{?', this.#index);
      if (keepsSlash) this.#index--;
      return text(keepsSlash ? plain.slice(0, -1) : plain);
    }
    const start = this.#index;
    this.#rejectForeignSyntax();
    const character = this.#pattern[start]!;
    if (character === '{') return this.#parseBracedParam(false);
    if (character === '(') return this.#parseSection(depth);
    if (character === '*') return this.#parseWildcard();
    if (character === ':' && this.#segmentStartsWithColon()) return this.#parseColonParam();
    if (character === '\\') return this.#parseEscape();
    if (character === '?' || character === '#') {
      this.#fail('A pattern has no query or fragment.', `Write ${encodeURIComponent(character)} for the character.`);
    }
    if (!'.:'.includes(character)) this.#fail(`Unexpected "${character}".`, `Write \\${character} for the character.`);
    this.#index++;
    return character === ':' ? this.#parseColonText() : text(character);
  }

  /** Parses what follows a colon inside a segment. Express and @koa/router would read a name there as a parameter. */
  #parseColonText(): Part {
    const before = this.#pattern.slice(0, this.#index - 1);
    const name = this.#consume(NAME)?.[0] ?? '';
    const after = this.#pattern.slice(this.#index);
    if (name !== '' && this.#source !== undefined) {
      this.#warnings?.add({
        code: 'BOTHWAYS_COLON_TEXT',
        problem: `":${name}" in ${this.#pattern} is text, not a parameter, because it does not start its segment.`,
        remedy: `Write ${before}{${name}}${after} for a parameter, or ${before}\\:${name}${after} for the text.`,
        source: this.#source,
      });
    }
    return text(`:${name}`);
  }

  /** Parses `/{?a}/{?b}`. Each optional segment is nested inside the previous one. */
  #parseOptionalSegments(depth: number): Part {
    this.#index++;
    const value = this.#parseBracedParam(true);
    const rest = this.#pattern.slice(this.#index);
    if (!/^(?:$|\/$|\/\{\?|\)+$|\(\/)/.test(rest)) {
      this.#fail('Only optional parts can follow an optional parameter.', 'Move it to the end, or use a (section).');
    }
    if (rest === '/') this.#index++;
    return optional([text('/'), value, ...this.#parseParts(depth + 1)]);
  }

  #parseSection(depth: number): Part {
    const start = this.#index++;
    const parts = this.#parseParts(depth + 1);
    if (this.#pattern[this.#index++] !== ')') this.#fail('This "(" is never closed.', 'Add the ")".', start);
    if (parts.length === 0) this.#fail('This section is empty.', 'Write \\(\\) for the characters.', start);
    return optional(parts);
  }

  #parseBracedParam(isOptional: boolean): Param {
    const start = this.#index;
    const end = closingBracket(this.#pattern, start);
    if (end === -1) this.#fail('This "{" is never closed.', 'Add the "}".');
    const [, sigil, name, constraint] = BRACED.exec(this.#pattern.slice(start + 1, end)) ?? [];
    if (name === undefined) {
      this.#fail('A parameter needs a name of letters, digits, "_" and "-".', 'Write {id}, {id:int} or {*path}.');
    }
    if (sigil === '?' && !isOptional) {
      this.#fail('An optional parameter is a whole segment.', `Write a section such as (.{${name}}).`);
    }
    const type = constraint === undefined ? undefined : this.#resolveType(constraint, end - constraint.length);
    const spanningRegex = type !== undefined && !this.#types.has(type.name) && spansSegments(type.name);
    this.#index = end + 1;
    return param(this.#registerName(name, start), {
      type,
      spans: sigil === '*' || spanningRegex,
      mayBeEmpty: spanningRegex && !isOptional && type.regexp.test(''),
    });
  }

  #resolveType(constraint: string, index: number): ParamType {
    const named = this.#types.get(constraint);
    if (named) return named;
    if (/^(?:[A-Za-z_]\w*)?$/.test(constraint)) {
      const known = [...this.#types.keys()];
      const remedy = `Use one of ${known.join(', ')}, a regex, or a type from the router's "types" option.`;
      this.#fail(`Unknown parameter type "${constraint}".${didYouMean(constraint, known)}`, remedy, index);
    }
    try {
      return regexType(constraint);
    } catch (error) {
      return this.#fail(`${(error as Error).message}.`, 'Correct the regex.', index);
    }
  }

  #parseColonParam(): Param {
    const start = this.#index++;
    const name = this.#consume(NAME)?.[0];
    if (name === undefined) this.#fail('A name must follow this ":".', 'Write \\: for the character.', start);
    if (/^(?:[+{]|\((?!\/))/.test(this.#pattern.slice(this.#index))) {
      this.#fail('A parameter with a colon takes no constraint.', `Write {${name}:regex}.`);
    }
    return param(this.#registerName(name, start));
  }

  #parseWildcard(): Param {
    const start = this.#index;
    if (this.#pattern[start - 1] !== '/') {
      this.#fail('A "*" stands at the start of a segment.', 'Write {*name} for a wildcard, or \\* for the character.');
    }
    this.#index++;
    const name = this.#consume(NAME)?.[0];
    return param(name === undefined ? '*' : this.#registerName(name, start), { spans: true });
  }

  #parseEscape(): Part {
    const character = this.#pattern[this.#index + 1];
    if (character === undefined || !ESCAPABLE.includes(character)) {
      this.#fail('A regex goes inside a parameter.', 'Write {name:regex}.');
    }
    this.#index += 2;
    return text(character);
  }

  #segmentStartsWithColon(): boolean {
    const slash = this.#pattern.lastIndexOf('/', this.#index);
    return this.#pattern[slash + 1] === ':';
  }

  #registerName(name: string, index: number): string {
    if (name === '__proto__') this.#fail('"__proto__" cannot name a parameter.', 'Choose another name.', index);
    if (this.#names.has(name)) this.#fail(`The parameter "${name}" appears twice.`, 'Rename one of them.', index);
    this.#names.add(name);
    return name;
  }

  #consume(token: RegExp): RegExpExecArray | null {
    token.lastIndex = this.#index;
    const match = token.exec(this.#pattern);
    if (match) this.#index = token.lastIndex;
    return match;
  }

  #rejectForeignSyntax(): void {
    const foreign = foreignSyntaxAt(this.#pattern, this.#index);
    if (foreign) this.#fail(foreign.problem, `Write ${foreign.suggestion}.`, foreign.index);
  }

  #fail(problem: string, remedy: string, index = this.#index): never {
    throw new PatternError({ pattern: this.#pattern, index, problem, remedy, source: this.#source });
  }
}
