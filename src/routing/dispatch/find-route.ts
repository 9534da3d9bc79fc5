import { type Awaitable, andThen } from '../../common/awaitable.js';
import { peekField } from '../../http/body/request-body.js';
import type { Exchange } from '../../http/exchange.js';
import { widestLimits } from '../../http/limits.js';
import { METHOD_FIELD } from '../../http/methods.js';
import { ANY, createMatch, type Match, matchConditions } from '../../matching/entry.js';
import type { RouteRecord } from '../table/route-record.js';
import type { RouteTable } from '../table/route-table.js';

// Route lookups for the dispatcher. Each is synchronous unless it has to consult a RouteLookup or read the body.

export type LookupResult = Match<RouteRecord> | null;

const OVERRIDABLE = ['PUT', 'PATCH', 'DELETE'];

/** Finds the route for the request's path and `method`. Throws a URIError for malformed percent-encoding. */
export function findRoute(
  table: RouteTable,
  exchange: Exchange,
  method: string,
  path = exchange.path,
): Awaitable<LookupResult> {
  const match = table.matcher.match(method, path, exchange);
  return match !== null || table.lookups.length === 0 ? match : findInLookups(table, exchange, method, path);
}

async function findInLookups(
  table: RouteTable,
  exchange: Exchange,
  method: string,
  path: string,
): Promise<LookupResult> {
  for (const { lookup, scope, routes } of table.lookups) {
    const inside = scope.splitPath(path);
    const found = inside && (await lookup.match(method, inside.rest, exchange));
    if (!found) continue;
    const { entry } = routes.get(found.declaration)!;
    const hostParams = matchConditions(entry, path, exchange);
    if (hostParams) return createMatch(entry, { ...found.params, ...hostParams, ...inside.params });
  }
  return null;
}

/** Finds the path's route for each method. `true` means that a route matched, but the path's encoding is malformed. */
function findEach(
  table: RouteTable,
  exchange: Exchange,
  methods: readonly string[],
  path = exchange.path,
): Awaitable<(LookupResult | true)[]> {
  const ifMalformed = (error: unknown): true => {
    if (error instanceof URIError) return true;
    throw error;
  };
  const results = methods.map((method) => {
    try {
      const found = findRoute(table, exchange, method, path);
      return found instanceof Promise ? found.catch(ifMalformed) : found;
    } catch (error) {
      return ifMalformed(error);
    }
  });
  return table.lookups.length === 0
    ? (results as (LookupResult | true)[])
    : Promise.all(results as Promise<LookupResult | true>[]);
}

/** Returns the other methods that have a route at the request's path. */
export function allowedMethods(table: RouteTable, exchange: Exchange): Awaitable<string[]> {
  const named = new Set([...table.matcher.methods, ...table.lookups.flatMap(({ lookup }) => lookup.methods)]);
  const methods = [...named].filter((method) => method !== ANY && method !== exchange.method);
  return andThen(findEach(table, exchange, methods), (results) => methods.filter((_, at) => results[at] !== null));
}

/** Whether a form can be sent to a path, while a GET of that path would find no route. */
export async function hasOnlyUnsafeRoutes(table: RouteTable, exchange: Exchange, path: string): Promise<boolean> {
  const [get, ...unsafe] = await findEach(table, exchange, ['GET', 'POST', ...OVERRIDABLE], path);
  return get === null && unsafe.some(Boolean);
}

/** Returns the effective method of a POST. Reads the body only if a route on this path allows method override. */
export function overriddenMethod(table: RouteTable, exchange: Exchange): Awaitable<string> {
  return andThen(findEach(table, exchange, ['POST', ...OVERRIDABLE]), (results) => {
    const [post, ...others] = results.map((found) => (found === true ? undefined : found?.route));
    const routes = others.map((route) => (route?.allowsOverride ? route : undefined));
    if (!routes.some(Boolean)) return 'POST';
    const choose = (requested: unknown) => {
      const method = methodNamed(requested);
      return routes[OVERRIDABLE.indexOf(method)] ? method : 'POST';
    };
    const header = exchange.headers['x-http-method-override'];
    if (header !== undefined) return choose(header);
    // Peek with the widest limits. The chosen route enforces its own limits when it reads the body.
    const limits = widestLimits([post, ...routes].flatMap((route) => route?.scope.limits(route.options.limits) ?? []));
    return peekField(exchange, METHOD_FIELD, limits).then(choose);
  });
}

/** Returns the method that a form asks for with `_method`, if its route exists but does not allow method override. */
export async function ignoredOverride(table: RouteTable, exchange: Exchange): Promise<string | undefined> {
  if (exchange.method !== 'POST') return undefined;
  // This only explains a 405, which a body that cannot be read must not change.
  const requested = await peekField(exchange, METHOD_FIELD, table.root.limits()).catch(() => undefined);
  const method = methodNamed(requested);
  const [found] = OVERRIDABLE.includes(method) ? await findEach(table, exchange, [method]) : [];
  return found && found !== true && !found.route.allowsOverride ? method : undefined;
}

function methodNamed(requested: unknown): string {
  return typeof requested === 'string' ? requested.trim().toUpperCase() : '';
}
