import { type Awaitable, andThen } from '../../common/awaitable.js';
import { peekField } from '../../http/body/peek.js';
import type { Exchange } from '../../http/exchange.js';
import { widestLimits } from '../../http/limits.js';
import { METHOD_FIELD, METHODS } from '../../http/methods.js';
import { ANY, admit, type Match, matchOf } from '../../matching/entry.js';
import type { RouteRecord } from '../table/route-record.js';
import type { RouteTable } from '../table/route-table.js';

// The questions that the dispatcher asks about a request. Each waits only if a lookup or a body makes it.

export type LookupResult = Match<RouteRecord> | null;

const OVERRIDABLE = ['PUT', 'PATCH', 'DELETE'];

/** The route for a request, had it this method. Throws a URIError for a broken escape. */
export function findRoute(table: RouteTable, exchange: Exchange, method: string): Awaitable<LookupResult> {
  const match = table.matcher.match(method, exchange.path, exchange);
  return match !== null || table.lookups.length === 0 ? match : askLookups(table, exchange, method);
}

async function askLookups(table: RouteTable, exchange: Exchange, method: string): Promise<LookupResult> {
  for (const { lookup, scope, routes } of table.lookups) {
    const inside = scope.enter(exchange.path);
    const found = inside && (await lookup.match(method, inside.rest, exchange));
    if (!found) continue;
    const { entry } = routes.get(found.declaration)!;
    const hostParams = admit(entry, exchange.path, exchange);
    if (hostParams) return matchOf(entry, { ...found.params, ...hostParams, ...inside.params });
  }
  return null;
}

/** The routes that the path has under each of these methods. A route that would answer 400 counts, as `true`. */
function findEach(
  table: RouteTable,
  exchange: Exchange,
  methods: readonly string[],
): Awaitable<(LookupResult | true)[]> {
  const ifBroken = (error: unknown): true => {
    if (error instanceof URIError) return true;
    throw error;
  };
  const results = methods.map((method) => {
    try {
      const found = findRoute(table, exchange, method);
      return found instanceof Promise ? found.catch(ifBroken) : found;
    } catch (error) {
      return ifBroken(error);
    }
  });
  return table.lookups.length === 0
    ? (results as (LookupResult | true)[])
    : Promise.all(results as Promise<LookupResult | true>[]);
}

/** What an Allow header should list for the path; nothing if it is not ours. */
export function allowedMethods(table: RouteTable, exchange: Exchange): Awaitable<string[]> {
  const named = new Set([...table.matcher.methods, ...table.lookups.flatMap(({ lookup }) => lookup.methods)]);
  const methods = [...named].filter((method) => method !== ANY && method !== exchange.method);
  return andThen(findEach(table, exchange, methods), (results) => {
    const allowed = methods.filter((_, index) => results[index] !== null);
    if (allowed.length === 0) return allowed;
    const all = new Set([...allowed, 'OPTIONS', ...(allowed.includes('GET') ? ['HEAD'] : [])]);
    return [...METHODS.filter((method) => all.has(method)), ...allowed.filter((method) => !METHODS.includes(method))];
  });
}

/** The method that a POST stands for. Its body is looked at only if the path has a route that allows an override. */
export function overriddenMethod(table: RouteTable, exchange: Exchange): Awaitable<string> {
  return andThen(findEach(table, exchange, ['POST', ...OVERRIDABLE]), (results) => {
    const [post, ...others] = results.map((found) => (found === true ? undefined : found?.route));
    const routes = others.map((route) => (route?.allowsOverride ? route : undefined));
    if (!routes.some(Boolean)) return 'POST';
    const choose = (wanted: unknown) => {
      const method = typeof wanted === 'string' ? wanted.trim().toUpperCase() : '';
      return routes[OVERRIDABLE.indexOf(method)] ? method : 'POST';
    };
    const header = exchange.headers['x-http-method-override'];
    if (header !== undefined) return choose(header);
    // The route that wins holds the body to its own limits when it reads it.
    const limits = widestLimits([post, ...routes].flatMap((route) => route?.scope.limits(route.options.limits) ?? []));
    return peekField(exchange, METHOD_FIELD, limits).then(choose);
  });
}
