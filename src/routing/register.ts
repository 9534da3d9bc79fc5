import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Source } from '../common/call-site.js';
import { type Class, isClass } from '../common/class.js';
import { describe } from '../common/errors.js';
import { didYouMean } from '../common/nearest.js';
import { aString, checkOptions, listOf, shape } from '../common/options.js';
import { throwAt } from '../common/throw-at.js';
import type { ResponseSchemas } from '../forms/response-schemas.js';
import type { Middleware } from '../http/middleware.js';
import { ANY } from '../matching/entry.js';
import { parsePattern } from '../pattern/parse.js';
import { asPrefix, type Pattern } from '../pattern/pattern.js';
import { withDecoratorGuards } from './decorator-guards.js';
import { controllerRoutesOf, type PrefixMetadata } from './decorators/controller-routes.js';
import { handlerFieldsFor, parseMethods } from './route-arguments.js';
import { type Bindable, type RouteOptions, routeOptions, routeRules } from './route-options.js';
import { RouteRecord } from './table/route-record.js';
import { type Declaration, ScopeDefinition } from './table/scope-definition.js';
import { ScopeNode } from './table/scope-node.js';

// Validates routes, groups and controllers declared in the native notation, and adds them to a ScopeNode.

/** The options of a group: `prefix`, `exclude`, and any route option, which the group's routes inherit. */
export interface GroupOptions<
  Prefix = string,
  Bind = Bindable,
  Host = string,
  Schema = StandardSchemaV1,
  Responses = ResponseSchemas,
  List = readonly Middleware[],
  Removed = Middleware,
> extends RouteOptions<Bind, Schema, RouteOptions['defaults'], Host, Responses, List, Removed> {
  /** A path prefix for the group's routes, such as `/admin` or `/teams/{team}`. None by default. */
  prefix?: Prefix | undefined;
  /** Segments directly under the prefix that the group's routes never match. `'api'` excludes `/api` and `/api/x`. */
  exclude?: readonly string[] | undefined;
}

const groupOptions = shape<GroupOptions>({ ...routeRules, prefix: aString, exclude: listOf(aString) });

export function parseIn(node: ScopeNode, pattern: unknown, source: Source): Pattern {
  const { types, warnings } = node.definition.settings;
  if (typeof pattern === 'string' || pattern instanceof RegExp) return parsePattern(pattern, types, source, warnings);
  const remedy = Array.isArray(pattern) ? ' Declare one route for each path.' : '';
  return throwAt('E_PATTERN_SYNTAX', `A pattern is a string or a RegExp, not ${describe(pattern)}.${remedy}`, source);
}

/** Creates the node for a group inside `outer`. The caller must still attach it. */
export function createGroup(outer: ScopeNode, given: GroupOptions, source: Source): ScopeNode {
  checkOptions(given, groupOptions, source);
  const { prefix = '', exclude, ...options } = given;
  return new ScopeNode(
    new ScopeDefinition(outer.definition.settings, asPrefix(parseIn(outer, prefix, source)), options, exclude),
  );
}

/** Declares a route. Whatever its notation, it gets the guards that decorators put on the methods that it calls. */
export function declareIn(node: ScopeNode, declaration: Declaration): RouteRecord {
  return checkAndDeclare(node, withDecoratorGuards(declaration, node.scope));
}

function checkAndDeclare(node: ScopeNode, declaration: Declaration): RouteRecord {
  const { methods, pattern, options, source } = declaration;
  if (options.bind !== undefined && pattern.regexp === undefined) {
    const { paramNames, entry } = new RouteRecord(declaration, node.scope);
    const unknownName = Object.keys(options.bind).find(
      (name) => !paramNames.includes(name) && entry.defaults?.[name] === undefined,
    );
    if (unknownName !== undefined) {
      const remedy =
        didYouMean(unknownName, paramNames) || ' Bind a parameter of the pattern, its prefixes or its host.';
      throwAt('E_UNKNOWN_BINDING', `${pattern.source} has no parameter "${unknownName}".${remedy}`, source);
    }
  }
  if (options.cache && !methods.includes('GET') && !methods.includes(ANY)) {
    throwAt('E_INVALID_OPTION', 'Only a GET route can have the option "cache". Remove it.', source);
  }
  return node.declare(declaration);
}

/** Declares a controller's routes. Each `@Prefix` becomes a group. */
export function declareController(node: ScopeNode, Controller: Class, site: Source): void {
  const routes = isClass(Controller) ? controllerRoutesOf(Controller) : [];
  if (routes.length === 0) {
    const name = isClass(Controller) ? Controller.name : describe(Controller);
    throwAt(
      'E_INVALID_CONTROLLER',
      `${name} is not a class with routes. Give a method a decorator such as @Get.`,
      site,
    );
  }
  const groups = new Map<PrefixMetadata, ScopeNode>();
  const enter = (outer: ScopeNode, metadata: PrefixMetadata) => {
    const group =
      groups.get(metadata) ??
      outer.attach(createGroup(outer, { prefix: metadata.prefix, exclude: metadata.exclude }, metadata.source));
    groups.set(metadata, group);
    return group;
  };
  for (const { prefixes, draft, action, source } of routes) {
    const { methods, pattern, ...options } = draft;
    checkOptions(options, routeOptions, source);
    const declaration = {
      methods: parseMethods(methods, source),
      pattern: parseIn(node, pattern, source),
      options,
      source,
    };
    checkAndDeclare(prefixes.reduce(enter, node), { ...declaration, ...handlerFieldsFor(action) });
  }
}
