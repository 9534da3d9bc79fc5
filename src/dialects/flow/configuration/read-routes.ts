import { isClass } from '../../../common/class.js';
import { aDuration } from '../../../common/duration.js';
import { BothwaysError, describe } from '../../../common/errors.js';
import { aBoolean, aString, isRecord, listOf, type Rule, type Rules, rule } from '../../../common/options.js';
import { throwAt } from '../../../common/throw-at.js';
import { ANY } from '../../../matching/entry.js';
import { parseMethods } from '../../../routing/route-arguments.js';
import { isPartHandler } from '../parts/handler-part.js';
import { aTag } from '../parts/route-tags.js';
import { isNested, leafValuesOf, MAX_DEPTH, mapLeaves } from '../values.js';
import { aMap, aText, type OnUnknownKey, readKeys } from './keys.js';
import type { FlowRoute, FlowRoutePart, FlowSubRoutes, Include, UnmergedDefinition } from './route-definition.js';
import { sourceOf } from './sources.js';

/** The maximum number of values in a route's defaults or a part's options, which are copied for each subroute. */
const MAX_VALUES = 5000;

const someValues: Rule = (values, path) => {
  aMap(values, path);
  let count = 0;
  for (const leaf of leafValuesOf(values)) {
    if (++count <= MAX_VALUES && !isNested(leaf)) continue;
    const problem =
      `"${path}" holds over ${MAX_VALUES} values, or nests over ${MAX_DEPTH} deep. ` + 'Keep such data elsewhere.';
    throw new BothwaysError('E_FLOW_LIMIT', problem);
  }
};

const aPattern: Rule = (value, path) => {
  if (!isRecord(value)) return aText(value, path);
  const problem = `The "${path}" is a map, which is what YAML makes of {…}. Put the pattern in quotes, like '{id}'.`;
  throw new BothwaysError('E_INVALID_OPTION', problem);
};

const routeRules: Rules<FlowRoute> = {
  name: aText,
  uriPattern: aPattern,
  defaults: someValues,
  routeParts: aMap,
  toLowerCase: aBoolean,
  appendExceedingArguments: aBoolean,
  httpMethods: (value, path) => listOf(aString)([value].flat(), path),
  cache: aMap,
  subRoutes: aMap,
};

const partRules: Rules<FlowRoutePart> = {
  handler: rule('the name of a class', (value) => typeof value === 'string' || isPartHandler(value) || isClass(value)),
  options: someValues,
  objectType: aString,
  uriPattern: aPattern,
  toLowerCase: aBoolean,
};

const someSeconds = rule('a number of seconds, or 0 for no limit', (value) => (value as number) >= 0);

const aLifetime: Rule = (value, path) => {
  if (typeof value !== 'string' || !/^\d+$/.test(value))
    return (typeof value === 'number' ? someSeconds : aDuration)(value, path);
  const problem = `The quotes make "${path}" a text without a unit. Write ${value} without quotes for seconds, or '${value}s'.`;
  throw new BothwaysError('E_INVALID_OPTION', problem);
};

const cacheRules: Rules<NonNullable<FlowRoute['cache']>> = {
  lifetime: aLifetime,
  tags: listOf(aTag),
};

const isScalar = (value: unknown) => value === null || ['string', 'number', 'boolean'].includes(typeof value);

export const includeRules: Rules<Omit<FlowSubRoutes, 'package'>> = {
  suffix: rule('a part of a file name', (value) => isScalar(value) && /^[^/\\\0]*$/.test(String(value))),
  variables: rule('a map of texts', (value) => isNested(value) && Object.values(value).every(isScalar)),
};

/** Validates a list of routes. `sourceAt` supplies the source location of routes that did not come from a file. */
export function readRoutes(
  routes: unknown,
  sourceAt: (index: number) => string,
  onUnknownKey?: OnUnknownKey,
): UnmergedDefinition[] {
  if (routes === null) return [];
  if (Array.isArray(routes)) {
    return Array.from(routes, (route, index) =>
      readRoute(route, sourceOf(routes, index) ?? sourceAt(index), onUnknownKey),
    );
  }
  const problem = `Expected a list of routes, not ${describe(routes)}. Start each route with "-".`;
  return throwAt('E_INVALID_OPTION', problem, sourceAt(0));
}

function readRoute(given: unknown, source: string, onUnknownKey: OnUnknownKey | undefined): UnmergedDefinition {
  const { subRoutes = {}, ...route } = readKeys<FlowRoute>(given, routeRules, 'a route', source, onUnknownKey);
  const at = (holder: unknown, key: string) => sourceOf(holder as object, key) ?? source;
  if (route.uriPattern === undefined) {
    throwAt('E_INVALID_OPTION', `This route has no "uriPattern". Add one; that of the home page is ''.`, source);
  }
  route.uriPattern = String(route.uriPattern as unknown);
  if (route.name !== undefined) route.name = String(route.name as unknown);
  if (route.defaults) route.defaults = mapLeaves({ ...route.defaults });
  if (route.cache)
    route.cache = mapLeaves(readKeys(route.cache, cacheRules, '"cache"', at(given, 'cache'), onUnknownKey));
  if (route.httpMethods) {
    const methods = route.httpMethods.length === 0 ? [] : parseMethods(route.httpMethods, at(given, 'httpMethods'));
    route.httpMethods = methods.filter((method) => method !== ANY);
  }

  const partSources: Record<string, string> = {};
  const { routeParts } = route;
  if (routeParts) {
    const parts = Object.entries(routeParts).map(([name, keys]) => {
      const part = readKeys<FlowRoutePart>(
        keys ?? {},
        partRules,
        `the route part "${name}"`,
        at(routeParts, name),
        onUnknownKey,
      );
      if (part.uriPattern !== undefined) part.uriPattern = String(part.uriPattern as unknown);
      for (const key of Object.keys(part)) partSources[`${name} ${key}`] = at(keys, key);
      return [name, mapLeaves(part)] as const;
    });
    route.routeParts = Object.fromEntries(parts);
  }
  const includes = Object.entries(subRoutes).map(([key, keys]) =>
    readInclude(key, keys, at(subRoutes, key), onUnknownKey),
  );
  return { route, source, patternSource: at(given, 'uriPattern'), partSources, includes };
}

function readInclude(key: string, keys: unknown, source: string, onUnknownKey: OnUnknownKey | undefined): Include {
  const rules = { package: aString, ...includeRules };
  const include = readKeys<FlowSubRoutes>(keys ?? {}, rules, `the subroutes "${key}"`, source, onUnknownKey);
  if (include.package === undefined) {
    throwAt('E_INVALID_OPTION', `The subroutes "${key}" name no package. Add one, like package: 'My.Demo'.`, source);
  }
  return { ...include, key, source: sourceOf(keys as object, 'package') ?? source };
}
