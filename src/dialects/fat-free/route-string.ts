import type { Source } from '../../common/call-site.js';
import { describe } from '../../common/errors.js';
import { didYouMean } from '../../common/nearest.js';
import { throwAt } from '../../common/throw-at.js';
import type { When } from '../../matching/entry.js';
import type { Pattern } from '../../pattern/pattern.js';
import { PatternError } from '../../pattern/pattern-error.js';
import { parseMethods } from '../../routing/route-arguments.js';
import { parsePath } from './path.js';

const MODIFIERS: readonly string[] = ['ajax', 'sync', 'cli'];
const VERBS = /^\s*(\w+(?:\s*\|\s*\w+)*)\s+(?=[^\s|])/;
const MODIFIER = /\[\s*(\w*)\s*\]\s*$/;
const NAME = /^@([^\s:/]*)\s*(:?)\s*/;

/** A parsed route string such as `GET|POST @name: /beer/@country [ajax]`. */
export interface RouteString {
  readonly methods: string[];
  readonly name: string | undefined;
  readonly pattern: Pattern;
  readonly when: When | undefined;
}

/** Patterns by route name, so that `POST @name` can reuse the path of an earlier route. */
type NamedPatterns = ReadonlyMap<string, Pattern>;

export function parseRouteString(route: string, named: NamedPatterns, source: Source): RouteString {
  const { methods, when, target, offset } = splitRouteString(route, source);
  return { methods, when, ...parseTarget(route, target, offset, named, source) };
}

/** Parses the route string of `map`, which has no verbs because they come from the class. */
export function parseMapString(route: string, named: NamedPatterns, source: Source): Omit<RouteString, 'methods'> {
  checkString(route, source);
  if (VERBS.test(route)) fail(route, 0, 'A map takes its verbs from its class.', 'Start with the path.', source);
  const { when, target, offset } = withoutModifier(route, route.search(/\S|$/), source);
  return { when, ...parseTarget(route, target, offset, named, source) };
}

/** Splits a route string into verbs, modifier and the `target` between them. `offset` is the index of `target`. */
export function splitRouteString(route: string, source: Source) {
  checkString(route, source);
  const verbs = VERBS.exec(route);
  if (verbs === null) {
    const example = /^\s*[/@]/.test(route) ? `GET ${route.trim()}` : 'GET|POST /path';
    fail(route, 0, 'A route is its verbs, a space and a path.', `Write ${example}.`, source);
  }
  return { methods: parseMethods(verbs[1]!, source), ...withoutModifier(route, verbs[0].length, source) };
}

function withoutModifier(route: string, offset: number, source: Source) {
  const rest = route.slice(offset);
  const found = MODIFIER.exec(rest);
  const when = found?.[1]!.toLowerCase();
  if (found && !MODIFIERS.includes(when!)) {
    const problem = `Unknown modifier ${found[0].trim()}.${didYouMean(when!, MODIFIERS)}`;
    fail(route, offset + found.index, problem, 'Use [ajax], [sync] or [cli].', source);
  }
  return { when: when as When | undefined, target: rest.slice(0, found?.index).trimEnd(), offset };
}

function parseTarget(route: string, target: string, offset: number, named: NamedPatterns, source: Source) {
  const [label = '', name, colon] = NAME.exec(target) ?? [];
  const path = target.slice(label.length);
  if (name !== undefined && !/^\w+$/.test(name)) {
    const remedy = `Write @${name.replace(/\W/g, '_') || 'name'}.`;
    fail(route, offset, 'The name of a route has only letters, digits and "_".', remedy, source);
  }
  if (name === undefined || colon) return { name, pattern: parsePath(path, source, route, offset + label.length) };

  if (path !== '')
    fail(route, offset + name.length + 1, 'A colon follows the name.', `Write @${name}: ${path}.`, source);
  const pattern = named.get(name);
  if (pattern) return { name: undefined, pattern };
  const problem = `No route is named "${name}" yet.${didYouMean(name, named.keys())}`;
  return fail(route, offset, problem, `Declare it first, or write @${name}: /path.`, source);
}

function checkString(route: unknown, source: Source): void {
  if (typeof route === 'string') return;
  throwAt('E_PATTERN_SYNTAX', `A route is a string such as 'GET /about', not ${describe(route)}.`, source);
}

function fail(pattern: string, index: number, problem: string, remedy: string, source: Source): never {
  throw new PatternError({ pattern, index, problem, remedy, source });
}
