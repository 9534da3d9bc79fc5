import type { Source } from '../common/call-site.js';
import { type Class, isClass } from '../common/class.js';
import { describe } from '../common/errors.js';
import { didYouMean } from '../common/nearest.js';
import onDemand from '../common/on-demand.cjs';
import { checkOptions, isPlainObject } from '../common/options.js';
import { throwAt } from '../common/throw-at.js';
import { type Action, actionOf, invoke, methodsOf } from '../controllers/invoke.js';
import { METHODS } from '../http/methods.js';
import { HANDLES_ERRORS, type Middleware } from '../http/middleware.js';
import type { HttpRequest } from '../http/request.js';
import { ANY } from '../matching/entry.js';
import { type RouteOptions, routeOptions } from './route-options.js';
import type { Declaration } from './table/scope-definition.js';

// Converts the arguments of `get`, `on`, `map` and so on into the fields of a Declaration.

export type HandlerFields = Pick<Declaration, 'handler' | 'action' | 'handlerName'>;

/** Normalizes `'GET'`, `'get|post'` or a list to upper-case names. `'ANY'`, `'ALL'` and `'*'` mean all methods. */
export function parseMethods(methods: string | readonly string[], source: Source): string[] {
  const names = [methods].flat().flatMap((name) =>
    String(name)
      .toUpperCase()
      .split('|')
      .map((one) => one.trim()),
  );
  if (names.some((name) => name === ANY || name === 'ALL' || name === '*')) return [ANY];
  const unknownMethod =
    names.length === 0 ? '' : names.find((name) => !METHODS.includes(name) && !onDemand.http().METHODS.includes(name));
  if (unknownMethod === undefined) return [...new Set(names)];
  const remedy = didYouMean(unknownMethod, METHODS) || ` Use ${METHODS.join(', ')} or ANY.`;
  return throwAt('E_UNKNOWN_HTTP_METHOD', `"${unknownMethod}" is not an HTTP method.${remedy}`, source);
}

/** Parses `(options?, ...middleware, handler)`. */
export function parseArguments(written: readonly unknown[], source: Source): { options: RouteOptions } & HandlerFields {
  const args = written.length === 1 ? written : withErrorHandlersFirst(written);
  const handlerFields = parseHandler(args.at(-1), source);
  if (args.length === 1) return { options: {}, ...handlerFields };
  const [first] = args;
  // Don't treat `undefined` as omitted options: it may be a guard middleware whose name was misspelled.
  const hasOptions = isPlainObject(first);
  const given: RouteOptions = hasOptions ? first : {};
  checkOptions(given, routeOptions, source);
  const listed = args.slice(Number(hasOptions), -1) as Middleware[];
  if (listed.length === 0) return { options: { ...given }, ...handlerFields };
  checkOptions({ middleware: listed }, routeOptions, source);
  return { options: { ...given, middleware: [...(given.middleware ?? []), ...listed] }, ...handlerFields };
}

/**
 * Express lists a route's error handlers after its handler. Here they wrap it, so they become the route's first
 * middleware, with the last one outermost.
 */
function withErrorHandlersFirst(args: readonly unknown[]): readonly unknown[] {
  const end = args.findLastIndex((one) => typeof one !== 'function' || !(HANDLES_ERRORS in one)) + 1;
  const handler = args[end - 1];
  if (end === args.length || typeof handler !== 'function' || isClass(handler)) return args;
  const start = Number(isPlainObject(args[0]));
  return [...args.slice(0, start), ...args.slice(end).reverse(), ...args.slice(start, end)];
}

function parseHandler(handler: unknown, source: Source): HandlerFields {
  if (Array.isArray(handler) && isClass(handler[0])) {
    return handlerFieldsFor(actionOf(handler[0], handler[1] as string, () => `Declared at ${source.toString()}`));
  }
  if (typeof handler === 'function' && !isClass(handler)) return { handler: handler as HandlerFields['handler'] };
  const problem = `The last argument must be the handler, a function or [Class, 'method'], not ${describe(handler)}.`;
  return throwAt('E_INVALID_HANDLER', problem, source);
}

export function handlerFieldsFor(action: Action): HandlerFields {
  const handlerName = `${(action.owner as Class).name}.${action.method}`;
  return { action, handlerName, handler: (request) => invoke(action, request) };
}

/** How a `map` route names the method for a verb. */
export interface MapNaming {
  /** With `do`, GET goes to `doget`. */
  readonly prefix: string;
  /** Returns the spelling under which an object or a class has that method. */
  readonly spell: (holder: object, method: string) => string;
}

const LOWER_CASE_VERBS: MapNaming = { prefix: '', spell: (_holder, method) => method };

/** Maps HTTP methods to the target's methods of the same name: GET to `get`. */
export function actionsByMethod(target: object, { prefix, spell }: MapNaming): Map<string, Action> {
  const actions = new Map<string, Action>();
  for (const holder of isClass(target) ? [target, target.prototype as object] : [target]) {
    const methods = methodsOf(holder);
    for (const verb of METHODS) {
      const method = spell(holder, prefix + verb.toLowerCase());
      if (methods.includes(method)) actions.set(verb, { owner: target, method, perRequest: holder !== target });
    }
  }
  return actions;
}

/** Builds the methods and handler of a `map` route, which picks the target's method by HTTP method. */
export function mapRouteFields(
  target: object,
  source: Source,
  naming = LOWER_CASE_VERBS,
): Pick<Declaration, 'methods' | 'actions'> & HandlerFields {
  const actions = Object(target) === target ? actionsByMethod(target, naming) : new Map<string, Action>();
  const name = isClass(target) ? target.name : undefined;
  if (actions.size === 0) {
    const expected = METHODS.slice(0, 6)
      .map((method) => `${naming.prefix}${method.toLowerCase()}()`)
      .join(', ');
    throwAt('E_INVALID_HANDLER', `${name ?? describe(target)} has none of the methods ${expected}.`, source);
  }
  return {
    methods: METHODS.filter((method) => actions.has(method)),
    handler: (request: HttpRequest) => invoke(actions.get(request.method) ?? actions.get('GET')!, request),
    action: actions.values().next().value,
    actions,
    handlerName: name,
  };
}
