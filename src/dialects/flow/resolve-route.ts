import { BothwaysError } from '../../common/errors.js';
import { text as literal } from '../../pattern/pattern.js';
import { pairsOf, writeQuery } from '../../uri/query.js';
import type { CompiledRoute, DynamicPart } from './compiled-route.js';
import type { CacheHints, PartResolution } from './parts/custom-part.js';
import { writeValue } from './parts/plain-part.js';
import type { RouteParameters } from './parts/route-parameters.js';
import { type Constraints, joinQueries } from './parts/uri-constraints.js';
import { isNested, MAX_DEPTH, type RouteValues, routeValueText, valueAt, withoutValueAt } from './values.js';

export interface Resolved {
  readonly route: CompiledRoute;
  /** The parts' constraints, plus the generated path and query. */
  readonly constraints: Constraints;
  /** The cache tags and lifetimes that the custom parts returned. */
  readonly cacheHints?: readonly CacheHints[];
}

const DOT_SEGMENT = /(?:^|\/)(?:\.|%2e){1,2}(?:\/|$)/i;

/** A synchronous pre-check of whether a route could generate a link for these values. It calls no custom parts. */
export function mayResolve(route: CompiledRoute, values: RouteValues): boolean {
  return hasFixedValues(values, route.fixedValues) && queryOf(route, values, route.dynamicParts) !== undefined;
}

/** Generates a route's path and query. Call it only for a route that passed {@link mayResolve}. */
export async function resolveRoute(
  route: CompiledRoute,
  values: RouteValues,
  parameters: RouteParameters,
): Promise<Resolved | undefined> {
  const results = new Map<DynamicPart, PartResolution>();
  for (const part of route.dynamicParts) {
    const result = part.custom ? await part.custom.resolve(values, parameters) : resolvePlain(part, values);
    if (result !== undefined) results.set(part, result);
    else if (part.defaultValue === undefined) return undefined;
  }
  const isConsumed = (part: DynamicPart) => results.has(part) || isSame(valueAt(values, part.keys), part.defaultValue);
  const query = queryOf(route, values, route.dynamicParts.filter(isConsumed));
  const path = pathOf(route, results);
  if (query === undefined || path === undefined || DOT_SEGMENT.test(path)) return undefined;

  const cacheHints = [...results.values()];
  const required = cacheHints.reduce<Constraints>((all, { constraints }) => ({ ...all, ...constraints }), {});
  const joined = joinQueries(required.query, writeQuery(pairsOf(query)));
  return { route, constraints: { path, ...required, query: joined }, cacheHints };
}

function resolvePlain({ keys, splitString, lowerCase }: DynamicPart, values: RouteValues): PartResolution | undefined {
  const text = writeValue(valueAt(values, keys), splitString, lowerCase);
  return text === undefined ? undefined : { text };
}

function pathOf({ steps, definition }: CompiledRoute, results: Map<DynamicPart, PartResolution>): string | undefined {
  let path = '';
  let section = '';
  let isSectionNeeded = false;
  let hasEmptyPart = false;
  for (const [index, { text, part, sectionEnd }] of steps.entries()) {
    let written: string;
    if (part === undefined) {
      written = definition.toLowerCase === false ? text : text.toLowerCase();
    } else {
      const given = results.get(part)?.text;
      const fallback = literal(routeValueText(part.defaultValue) ?? '').text;
      const isDefault = given === undefined || (sectionEnd > 0 && isDefaultText(given, part));
      written = isDefault ? fallback : given;
      // A plain part never matches an empty string, so a link such as "a//b" would not match its own route.
      hasEmptyPart ||= written === '' && part.custom === undefined;
      if (part.name.startsWith('@')) written = written.toLowerCase();
      isSectionNeeded ||= !isDefault;
    }
    section += written;
    if (index + 1 < sectionEnd) continue;
    if (sectionEnd === 0 || isSectionNeeded) {
      if (hasEmptyPart) return undefined;
      path += section;
    }
    [section, isSectionNeeded, hasEmptyPart] = ['', false, false];
  }
  return path;
}

function isDefaultText(text: string, { defaultValue, splitString }: DynamicPart): boolean {
  return isSame(text, defaultValue) || isSame(text, writeValue(defaultValue, splitString, true) ?? '');
}

function isSame(value: unknown, other: unknown): boolean {
  const text = routeValueText(value);
  return text !== undefined && text.toLowerCase() === routeValueText(other)?.toLowerCase();
}

function hasFixedValues(values: unknown, fixed: RouteValues): boolean {
  for (const key in fixed) {
    const wanted = fixed[key];
    const value = valueAt(values, [key]) ?? undefined;
    if (value === wanted) continue;
    if (isNested(wanted)) {
      if (!hasFixedValues(value, wanted)) return false;
    } else if (value === undefined || (key === '@format' && value === '')) {
      if (wanted !== '' && wanted !== null && !(key === '@format' && isSame(wanted, 'html'))) return false;
    } else if (!isSame(value, wanted)) {
      return false;
    }
  }
  return true;
}

/** Returns the values left for the query after `parts` consume theirs, or `undefined` if the route rejects them. */
function queryOf(route: CompiledRoute, values: RouteValues, parts: readonly DynamicPart[]): RouteValues | undefined {
  const given = route.dynamicParts.filter((part) => parts.includes(part) || valueAt(values, part.keys) === '');
  const rest = given.reduce((left, { keys }) => withoutValueAt(left, keys), values);
  const query = exceeding(rest['@format'] === '' ? withoutValueAt(rest, ['@format']) : rest, route.fixedValues, 0);
  return route.definition.appendExceedingArguments || isInternal(query) ? query : undefined;
}

/**
 * Collects the values that are neither fixed nor empty, in Flow's query format: arrays by index, and objects as `{
 * __identity }`.
 */
function exceeding(values: RouteValues, fixed: unknown, depth: number): RouteValues {
  if (depth > MAX_DEPTH) {
    throw new BothwaysError('E_URI_VALUE', `Route values nest over ${MAX_DEPTH} deep. Does one contain itself?`);
  }
  const entries = Object.entries(values).flatMap(([key, value]): [string, unknown][] => {
    const wanted = valueAt(fixed, [key]);
    if (value === undefined || value === null || (wanted !== undefined && !isNested(wanted))) return [];
    if (typeof value === 'object' && !(value instanceof Date) && !isNested(value)) {
      return [[key, { __identity: routeValueText(value) ?? unidentified(key) }]];
    }
    if (!isNested(value)) return [[key, value]];
    const inner = exceeding(value, wanted, depth + 1);
    return Object.keys(inner).length === 0 ? [] : [[key, inner]];
  });
  return Object.fromEntries(entries);
}

/** A placeholder for an object without an identifier. It throws only if it is actually written to a query. */
function unidentified(key: string): object {
  const fail = () => {
    const remedy = 'Give it an id, or an @IsBindingValue field.';
    throw new BothwaysError('E_URI_VALUE', `The object in "${key}" has no identifier for the query. ${remedy}`);
  };
  return { toString: fail };
}

/** Whether all keys are internal to Flow, such as `__csrfToken` and `--plugin[__x]`. Every route accepts those. */
function isInternal(query: RouteValues): boolean {
  return Object.entries(query).every(
    ([key, value]) => key.startsWith('__') || (key.startsWith('--') && isNested(value) && isInternal(value)),
  );
}
