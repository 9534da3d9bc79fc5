import type { Source } from '../common/call-site.js';
import { type Class, isClass } from '../common/class.js';
import { describe } from '../common/errors.js';
import { didYouMean } from '../common/nearest.js';
import { aString, checkOptions, listOf, shape } from '../common/options.js';
import { refuse } from '../common/refuse.js';
import { type PrefixNote, routesOf } from '../controllers/controller-routes.js';
import { type Bindable, type RouteOptions, routeOptions, routeRules } from '../controllers/route-options.js';
import { ANY } from '../matching/entry.js';
import { parsePattern } from '../pattern/parse.js';
import { asPrefix, type Pattern } from '../pattern/pattern.js';
import { Branch } from './branch.js';
import { handlingBy, parseMethods } from './declarations.js';
import { RouteRecord } from './route-record.js';
import { type Declaration, Scope } from './scope.js';

// Checks what is declared in the native notation, and adds it to a branch.

/** The options of a group: any route option, for its routes to inherit, and these. */
export interface GroupOptions<Prefix = string, Bind = Bindable, Host = string>
  extends RouteOptions<Bind, RouteOptions['validate'], RouteOptions['defaults'], Host> {
  prefix?: Prefix | undefined;
  /** Segments right below the prefix that the group's routes never match: `'api'` keeps out `/api` and `/api/x`. */
  exclude?: readonly string[] | undefined;
}

const groupOptions = shape<GroupOptions>({ ...routeRules, prefix: aString, exclude: listOf(aString) });

export function parseIn(branch: Branch, pattern: unknown, source: Source): Pattern {
  if (typeof pattern === 'string' || pattern instanceof RegExp)
    return parsePattern(pattern, branch.scope.settings.types, source);
  const remedy = Array.isArray(pattern) ? ' Declare one route for each path.' : '';
  return refuse('E_PATTERN_SYNTAX', `A pattern is a string or a RegExp, not ${describe(pattern)}.${remedy}`, source);
}

/** A group for a branch, not yet attached to it. */
export function groupFor(outer: Branch, given: GroupOptions, source: Source): Branch {
  checkOptions(given, groupOptions, source);
  const { prefix = '', exclude, ...options } = given;
  return new Branch(new Scope(outer.scope.settings, asPrefix(parseIn(outer, prefix, source)), options, exclude));
}

export function declareIn(branch: Branch, declaration: Declaration): RouteRecord {
  const { methods, pattern, options, source } = declaration;
  if (options.bind !== undefined && pattern.regexp === undefined) {
    const { paramNames, entry } = new RouteRecord(declaration, branch.place);
    const stray = Object.keys(options.bind).find(
      (name) => !paramNames.includes(name) && entry.defaults?.[name] === undefined,
    );
    if (stray !== undefined) {
      const remedy = didYouMean(stray, paramNames) || ' Bind a parameter of the pattern, its prefixes or its host.';
      refuse('E_UNKNOWN_BINDING', `${pattern.source} has no parameter "${stray}".${remedy}`, source);
    }
  }
  if (options.cache && !methods.includes('GET') && !methods.includes(ANY)) {
    refuse('E_INVALID_OPTION', 'Only a GET route can have the option "cache". Remove it.', source);
  }
  return branch.declare(declaration);
}

/** Each `@Prefix` becomes a group. */
export function declareController(branch: Branch, Controller: Class, site: Source): void {
  const routes = isClass(Controller) ? routesOf(Controller) : [];
  if (routes.length === 0) {
    const name = isClass(Controller) ? Controller.name : describe(Controller);
    refuse('E_INVALID_CONTROLLER', `${name} is not a class with routes. Give a method a decorator such as @Get.`, site);
  }
  const groups = new Map<PrefixNote, Branch>();
  const enter = (outer: Branch, note: PrefixNote) => {
    const group =
      groups.get(note) ?? outer.attach(groupFor(outer, { prefix: note.prefix, exclude: note.exclude }, note.source));
    groups.set(note, group);
    return group;
  };
  for (const { prefixes, draft, action, source } of routes) {
    const { methods, pattern, ...options } = draft;
    checkOptions(options, routeOptions, source);
    const declaration = {
      methods: parseMethods(methods, source),
      pattern: parseIn(branch, pattern, source),
      options,
      source,
    };
    declareIn(prefixes.reduce(enter, branch), { ...declaration, ...handlingBy(action) });
  }
}
