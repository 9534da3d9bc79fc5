import { literalTextOf, type Part, type Pattern, REST, withRest } from '../pattern/pattern.js';
import { captureKeys } from '../pattern/regex-syntax.js';
import {
  ANY,
  createMatch,
  hasConditions,
  type Match,
  type MatchContext,
  type MatcherEntry,
  matchConditions,
  specificity,
} from './entry.js';
import { buildLeaves } from './leaves.js';
import { Tree } from './tree.js';
import { decode, type Params } from './values.js';

export interface MatcherOptions {
  readonly caseSensitive?: boolean | undefined;
  /** Whether `/a` and `/a/` are different paths. */
  readonly strictSlash?: boolean | undefined;
}

export const DEFAULT_MATCH_CONTEXT: MatchContext = { host: '', scheme: 'http', when: 'sync' };

/** The routes that handle one HTTP method. */
interface MethodTable<Route> {
  readonly tree: Tree<Route>;
  readonly regexps: readonly { entry: MatcherEntry<Route>; match: (path: string) => Params | null }[];
}

/** Finds the route for a method and a path. Each method's table is built lazily, on its first lookup. */
export class Matcher<Route> {
  /** Every method that at least one route declares. */
  readonly methods: ReadonlySet<string>;
  readonly #entries: readonly MatcherEntry<Route>[];
  readonly #options: MatcherOptions;
  readonly #tables = new Map<string, MethodTable<Route>>();
  /** Fast path: the GET table is used most, so it is kept in a field to avoid a Map lookup. */
  #getTable: MethodTable<Route> | undefined;
  /** Converts a path to the letter case that the trees use. Undefined if paths can be compared unchanged. */
  readonly #fold: ((path: string) => string) | undefined;

  constructor(entries: readonly MatcherEntry<Route>[], options: MatcherOptions = {}) {
    this.#entries = entries;
    this.#options = options;
    this.methods = new Set(entries.flatMap(({ methods }) => methods));
    if (options.caseSensitive === false) this.#fold = (path) => path.toLowerCase();
    else if (entries.some(({ pattern }) => literalTextOf(pattern.parts).includes('%'))) this.#fold = upperCaseEscapes;
  }

  /**
   * Returns the best match, or `null`. Throws a URIError if a parameter of the matching route has malformed
   * percent-encoding.
   */
  match(method: string, path: string, context: MatchContext = DEFAULT_MATCH_CONTEXT): Match<Route> | null {
    const { tree, regexps } =
      method === 'GET' ? (this.#getTable ??= this.#build('GET')) : (this.#tables.get(method) ?? this.#tableFor(method));
    const fold = this.#fold;
    const ascii = fold === undefined ? path : escapeNonAscii(path);
    const match = tree.find(ascii, fold === undefined ? path : fold(ascii), context);
    if (match !== null) return match;

    for (const { entry, match: matchRegExp } of regexps) {
      const hostParams = matchConditions(entry, path, context);
      const params = hostParams && matchRegExp(path);
      if (params) return createMatch(entry, { ...hostParams, ...params });
    }
    return null;
  }

  #tableFor(given: string): MethodTable<Route> {
    const requested = given.toUpperCase();
    // Methods that no route declares share the ANY table, so that clients cannot grow the map without bound.
    const method = this.methods.has(requested) || requested === 'HEAD' ? requested : ANY;
    const table = this.#tables.get(method) ?? this.#build(method);
    this.#tables.set(method, table);
    return table;
  }

  #build(method: string): MethodTable<Route> {
    const { caseSensitive = true, strictSlash = false } = this.#options;
    const servedBy = method === 'HEAD' ? ['HEAD', 'GET', ANY] : [method, ANY];
    const entries = [
      ...new Set(servedBy.flatMap((name) => this.#entries.filter(({ methods }) => methods.includes(name)))),
    ];
    if (entries.some(hasConditions)) entries.sort((a, b) => specificity(b) - specificity(a));

    const fold = caseSensitive ? (parts: readonly Part[]) => parts : lowerCased;
    const leaves = buildLeaves(
      entries.filter(({ pattern }) => pattern.regexp === undefined),
      { strictSlash, fold },
    );
    const regexps = entries
      .filter(({ pattern }) => pattern.regexp !== undefined)
      .map((entry) => ({ entry, match: regExpMatcher(entry.pattern, this.#options) }));
    return { tree: new Tree(leaves), regexps };
  }
}

/**
 * Returns a function that matches paths against one pattern. That function throws a URIError for malformed
 * percent-encoding.
 */
export function patternMatcher(pattern: Pattern, options?: MatcherOptions): (path: string) => Params | null {
  const matcher = new Matcher([{ route: null, methods: [ANY], pattern }], options);
  return (path) => matcher.match(ANY, path)?.params ?? null;
}

/**
 * Returns a function that matches the prefix and any path below it. `rest` is the remainder of the path, still
 * percent-encoded and starting with a slash.
 */
export function prefixMatcher(
  prefix: Pattern,
  options?: MatcherOptions,
): (path: string) => { params: Params; rest: string } | null {
  if (prefix.parts.length === 0) return (path) => ({ params: {}, rest: path });
  const match = patternMatcher(withRest(prefix), { ...options, strictSlash: false });
  return (path) => {
    const found = match(path);
    if (found === null) return null;
    const { [REST]: rest = '', ...params } = found;
    return { params, rest: `/${rest as string}` };
  };
}

function regExpMatcher(pattern: Pattern, options: MatcherOptions): (path: string) => Params | null {
  const { source, flags } = pattern.regexp!;
  const regexp = new RegExp(source, flags.replace(/[gy]/g, ''));
  const keys = captureKeys(source);
  const matchPrefix = prefixMatcher(pattern, options);
  return (path) => {
    const prefix = matchPrefix(path);
    if (prefix === null) return null;
    const { params, rest } = prefix;
    const mayDropSlash = !options.strictSlash && rest.length > 1 && rest.endsWith('/');
    const found = regexp.exec(rest) ?? (mayDropSlash ? regexp.exec(rest.slice(0, -1)) : null);
    if (found === null) return null;
    for (const [index, key] of keys.entries()) {
      const raw = found[index + 1];
      if (raw !== undefined) params[key] = decode(raw);
    }
    return params;
  };
}

function lowerCased(parts: readonly Part[]): Part[] {
  return parts.map((part) => {
    if (part.kind === 'optional') return { ...part, parts: lowerCased(part.parts) };
    return part.kind === 'text' ? { ...part, text: part.text.toLowerCase() } : part;
  });
}

function upperCaseEscapes(path: string): string {
  return path.includes('%') ? path.replace(/(?:%[\da-f]{2})+/gi, (escapes) => escapes.toUpperCase()) : path;
}

function escapeNonAscii(path: string): string {
  return /[^ -~]/.test(path) ? path.toWellFormed().replace(/[^ -~]+/g, encodeURIComponent) : path;
}
