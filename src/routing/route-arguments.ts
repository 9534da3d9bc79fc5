import type { Source } from '../common/call-site.js';
import { type Class, isClass } from '../common/class.js';
import { describe } from '../common/errors.js';
import { didYouMean } from '../common/nearest.js';
import onDemand from '../common/on-demand.cjs';
import { checkOptions, isPlainObject } from '../common/options.js';
import { throwAt } from '../common/throw-at.js';
import { type Action, actionOf, invoke, methodsOf } from '../controllers/invoke.js';
import { METHODS } from '../http/methods.js';
import type { Middleware } from '../http/middleware.js';
import type { HttpRequest } from '../http/request.js';
import { ANY } from '../matching/entry.js';
import { decoratorMiddlewareOf } from './decorators/controller-routes.js';
import { type RouteOptions, routeOptions } from './route-options.js';
import type { Declaration } from './table/scope-definition.js';

// From the arguments that people pass to the parts of a Declaration.

export type HandlerFields = Pick<Declaration, 'handler' | 'action' | 'handlerName'>;

/** Takes `'GET'`, `'get|post'`, a list, or `'ANY'`, `'ALL'` or `'*'` for every method. */
export function parseMethods(methods: string | readonly string[], source: Source): string[] {
  const names = [methods].flat().flatMap((name) =>
    String(name)
      .toUpperCase()
      .split('|')
      .map((one) => one.trim()),
  );
  if (names.some((name) => name === ANY || name === 'ALL' || name === '*')) return [ANY];
  const wrong =
    names.length === 0 ? '' : names.find((name) => !METHODS.includes(name) && !onDemand.http().METHODS.includes(name));
  if (wrong === undefined) return [...new Set(names)];
  const remedy = didYouMean(wrong, METHODS) || ` Use ${METHODS.join(', ')} or ANY.`;
  return throwAt('E_UNKNOWN_HTTP_METHOD', `"${wrong}" is not an HTTP method.${remedy}`, source);
}

/** Reads `(options?, ...middleware, handler)`. */
export function parseArguments(args: readonly unknown[], source: Source): { options: RouteOptions } & HandlerFields {
  const handling = handlingOf(args.at(-1), source);
  if (args.length === 1) return { options: {}, ...handling };
  const [first] = args;
  // `undefined` is not taken for absent options: it may be a guard whose name was misspelt.
  const hasOptions = isPlainObject(first);
  const given: RouteOptions = hasOptions ? first : {};
  checkOptions(given, routeOptions, source);
  const listed = args.slice(Number(hasOptions), -1) as Middleware[];
  if (listed.length === 0) return { options: { ...given }, ...handling };
  checkOptions({ middleware: listed }, routeOptions, source);
  return { options: { ...given, middleware: [...(given.middleware ?? []), ...listed] }, ...handling };
}

/** The options of a route to these methods, with the middleware that their decorators ask for in front. */
export function withDecoratorGuards(options: RouteOptions, actions: Iterable<Action>): RouteOptions {
  const guards = [...actions].flatMap(decoratorMiddlewareOf);
  return guards.length === 0 ? options : { ...options, middleware: [...guards, ...(options.middleware ?? [])] };
}

function handlingOf(handler: unknown, source: Source): HandlerFields {
  if (Array.isArray(handler) && isClass(handler[0])) {
    return handlingBy(actionOf(handler[0], handler[1] as string, () => `Declared at ${source.toString()}`));
  }
  if (typeof handler === 'function' && !isClass(handler)) return { handler: handler as HandlerFields['handler'] };
  const problem = `The last argument must be the handler, a function or [Class, 'method'], not ${describe(handler)}.`;
  return throwAt('E_INVALID_HANDLER', problem, source);
}

export function handlingBy(action: Action): HandlerFields {
  const handlerName = `${(action.owner as Class).name}.${action.method}`;
  return { action, handlerName, handler: (request) => invoke(action, request) };
}

/** The action for each HTTP method that a class or an object has a method for: `get`, or with a prefix `doGet`. */
export function actionsByMethod(target: object, prefix = ''): Map<string, Action> {
  const actions = new Map<string, Action>();
  for (const holder of isClass(target) ? [target, target.prototype as object] : [target]) {
    for (const method of methodsOf(holder)) {
      const verb = METHODS.find((name) => (prefix + name).toLowerCase() === (prefix ? method.toLowerCase() : method));
      if (verb) actions.set(verb, { owner: target, method, perRequest: holder !== target });
    }
  }
  return actions;
}

/** One route for all the verbs that the target has methods for. */
export function mapping(target: object, source: Source, prefix = ''): Pick<Declaration, 'methods'> & HandlerFields {
  const actions = Object(target) === target ? actionsByMethod(target, prefix) : new Map<string, Action>();
  const name = isClass(target) ? target.name : undefined;
  if (actions.size === 0) {
    const wanted = METHODS.slice(0, 6)
      .map((method) => `${prefix}${method.toLowerCase()}()`)
      .join(', ');
    throwAt('E_INVALID_HANDLER', `${name ?? describe(target)} has none of the methods ${wanted}.`, source);
  }
  return {
    methods: METHODS.filter((method) => actions.has(method)),
    handler: (request: HttpRequest) => invoke(actions.get(request.method) ?? actions.get('GET')!, request),
    action: actions.values().next().value,
    handlerName: name,
  };
}
