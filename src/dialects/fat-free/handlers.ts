import type { Source } from '../../common/call-site.js';
import { isClass } from '../../common/class.js';
import { describe } from '../../common/errors.js';
import { didYouMean } from '../../common/nearest.js';
import { throwAt } from '../../common/throw-at.js';
import { type Action, type Conventions, invoke, methodsOf } from '../../controllers/invoke.js';
import { HttpError } from '../../http/http-error.js';
import { METHODS } from '../../http/methods.js';
import { type HttpRequest, RAW_PARAMS } from '../../http/request.js';
import { noContent } from '../../http/responses.js';
import { thrownResponseOf } from '../../http/thrown-response.js';
import { ANY } from '../../matching/entry.js';
import { actionsByMethod, mapRouteFields } from '../../routing/route-arguments.js';
import type { Declaration } from '../../routing/table/scope-definition.js';
import { createAction, isMethodReference, ownerName } from '../shared/actions.js';
import { canonicalName } from '../shared/class-names.js';
import type { ClassRegistry } from '../shared/class-registry.js';
import { declaredName, phpHookNames } from '../shared/php-names.js';
import { assertNoSkippedGuard } from '../shared/skipped-guards.js';
import { TOKEN } from './path.js';
import { isAppMethod, isReachable } from './reachable.js';
import { callUnlessStopped } from './stops.js';

export interface FatFreeHandlerFields extends Pick<Declaration, 'handler' | 'action' | 'handlerName' | 'redirectsTo'> {
  /** The methods that the URL can pick from the classes known so far. */
  readonly choices?: readonly Action[];
}

export interface HandlerContext {
  readonly classes: ClassRegistry;
  /** The names of the route's tokens, which a handler string can refer to. */
  readonly tokens: readonly string[];
  readonly source: Source;
}

const CONVENTIONS: Conventions = {
  hookNames: phpHookNames,
  intercept: callUnlessStopped,
  skipsAfterRoute: (result) => result === false || thrownResponseOf(result) !== undefined,
  rendersInAfterRoute: true,
};

const NAME = String.raw`(?:[\p{L}\p{N}_$\\/.]|@(?=\w)|\{@\w+\})+`;
const CLASS_STRING = new RegExp(`^${NAME}$`, 'u');
const HANDLER_STRING = new RegExp(String.raw`^(${NAME})\s*(->|::)\s*(${NAME})$`, 'u');

/**
 * Resolves a function, `[Class, 'method']`, or a string such as `Beer->list`, `Auth::login` or `@controller->@action`.
 */
export function resolveFatFreeHandler(handler: unknown, context: HandlerContext): FatFreeHandlerFields {
  const { classes, source } = context;
  if (typeof handler === 'function' && !isClass(handler)) {
    const call = handler as (request: HttpRequest) => unknown;
    const wrapped = (request: HttpRequest) => callUnlessStopped(() => call(request), 'action');
    // Copy the original function's name, even if it is empty, because route listings show it.
    return { handler: Object.defineProperty(wrapped, 'name', { value: call.name }) };
  }
  if (isMethodReference(handler)) {
    const [owner, method] = handler;
    const action = createAction(
      typeof owner === 'string' ? classes.get(owner, source) : owner,
      method,
      ownerName(owner),
      source,
    );
    return handlerFieldsFor(action, `${ownerName(owner)}${action.perRequest ? '->' : '::'}${method}`, source);
  }
  const [written, name, operator, method] = (typeof handler === 'string' && HANDLER_STRING.exec(handler.trim())) || [];
  if (!written || !name || !method) {
    const problem = `A handler is a function, 'Class->method' or 'Class::method', not ${describe(handler)}.`;
    return throwAt('E_INVALID_HANDLER', problem, source);
  }
  const isStatic = operator === '::';
  if (!written.includes('@')) return handlerFieldsFor(fixedAction(name, isStatic, method, context), written, source);

  return { ...dynamicHandlerFields(name, isStatic, method, context), handlerName: written };
}

/** Resolves a handler string that has a token in its class name or its method name. */
function dynamicHandlerFields(
  name: string,
  isStatic: boolean,
  method: string,
  context: HandlerContext,
): FatFreeHandlerFields {
  const [{ owners, ownerFor }, methodFor] = [classResolver(name, context), nameResolver(method, context)];
  const holderOf = (owner: object) => (isClass(owner) && !isStatic ? (owner.prototype as object) : owner);
  const actionFor = (owner: object, picked: string): Action => {
    const holder = holderOf(owner);
    // A name from the URL must be exact. Another spelling could slip past a guard that compares it.
    return {
      owner,
      method: method.includes('@') ? picked : declaredName(holder, method),
      perRequest: holder !== owner,
    };
  };
  const handler = (request: HttpRequest) => {
    const action = actionFor(ownerFor(request), methodFor(request));
    if (!isReachable(action, request)) throw new HttpError(404);
    return invoke(action, request, CONVENTIONS);
  };
  const fits = new RegExp(`^${method.replace(/[\\$]/g, '\\$&').replace(TOKEN, '[^_].*')}$`, 'i');
  const choices = owners.flatMap((owner) =>
    methodsOf(holderOf(owner)).flatMap((one) => (fits.test(one) ? actionFor(owner, one) : [])),
  );
  return { handler, choices: choices.filter(isAppMethod) };
}

/**
 * Resolves the target of `map` (a class, an object or a class name) to a handler and its HTTP methods. OPTIONS is
 * always answered automatically, even if the class has an `options` method.
 */
export function resolveMapTarget(
  target: unknown,
  prefix: string,
  context: HandlerContext,
): FatFreeHandlerFields & { methods: string[] } {
  const { classes, source } = context;
  const naming = { prefix, spell: declaredName };
  const name = typeof target === 'string' ? target.trim() : undefined;
  if (name === undefined ? Object(target) !== target : !CLASS_STRING.test(name)) {
    throwAt('E_INVALID_HANDLER', `A map leads to a class, an object or a class name, not ${describe(target)}.`, source);
  }
  if (!name?.includes('@')) {
    const owner = name === undefined ? (target as object) : classes.get(name, source);
    const mapped = mapRouteFields(owner, source, naming);
    const actions = actionsByMethod(owner, naming);
    actions.delete('OPTIONS');
    for (const action of actions.values()) assertNoSkippedGuard(action, source);
    const handler = (request: HttpRequest) => invoke(actionIn(actions, request.method)!, request, CONVENTIONS);
    return { ...mapped, handler, methods: mapped.methods.filter((method) => method !== 'OPTIONS') };
  }

  const { owners, ownerFor } = classResolver(name, context);
  const handler = (request: HttpRequest) => {
    const actions = actionsByMethod(ownerFor(request), naming);
    for (const [method, action] of actions)
      if (method === 'OPTIONS' || !isReachable(action, request)) actions.delete(method);
    if (actions.size === 0) throw new HttpError(404);
    const action = actionIn(actions, request.method);
    if (action) return invoke(action, request, CONVENTIONS);
    const allow = METHODS.filter((method) => method === 'OPTIONS' || actionIn(actions, method)).join(', ');
    if (request.method === 'OPTIONS') return noContent().header('allow', allow);
    throw new HttpError(405, undefined, { headers: { allow } });
  };
  const choices = owners.flatMap((owner) => [...actionsByMethod(owner, naming).values()]);
  return { methods: [ANY], handler, handlerName: name, choices };
}

function actionIn(actions: ReadonlyMap<string, Action>, method: string): Action | undefined {
  return actions.get(method) ?? (method === 'HEAD' ? actions.get('GET') : undefined);
}

function handlerFieldsFor(action: Action, handlerName: string, source: Source): FatFreeHandlerFields {
  assertNoSkippedGuard(action, source);
  return { action, handlerName, handler: (request) => invoke(action, request, CONVENTIONS) };
}

function fixedAction(name: string, isStatic: boolean, method: string, { classes, source }: HandlerContext): Action {
  const owner = classes.get(name, source);
  const declared = declaredName(owner, method);
  if (isStatic && methodsOf(owner).includes(declared)) return { owner, method: declared, perRequest: false };
  const action = createAction(owner, method, name, source);
  if (!isStatic) return action;
  return throwAt('E_UNKNOWN_METHOD', `${name} has no static method "${method}". Write ${name}->${method}.`, source);
}

/** Returns the classes that a name can stand for, and a function that finds a request's class or throws a 404. */
function classResolver(
  template: string,
  context: HandlerContext,
): { owners: object[]; ownerFor: (request: HttpRequest) => object } {
  const { classes, source } = context;
  if (!template.includes('@')) {
    const owner = classes.get(template, source);
    return { owners: [owner], ownerFor: () => owner };
  }
  const name = canonicalName(template);
  const nameFor = nameResolver(name, context);
  const owners = classes.preload(name.replace(TOKEN, '@').split('@'));
  const ownerFor = (request: HttpRequest) => {
    const owner = classes.findUntrusted(nameFor(request));
    if (owner === undefined) throw new HttpError(404);
    return owner;
  };
  return { owners, ownerFor };
}

/**
 * Returns a function that fills in the tokens of a class or method name from the request's params. The function throws
 * a 404 for a value that starts with `_` (private) or that could reach into another namespace.
 */
function nameResolver(template: string, { tokens, source }: HandlerContext): (request: HttpRequest) => string {
  for (const [, braced, bare] of template.matchAll(TOKEN)) {
    const token = (braced ?? bare)!;
    if (tokens.includes(token)) continue;
    const remedy = didYouMean(token, tokens) || ` Add @${token} to its path.`;
    throwAt('E_INVALID_HANDLER', `The handler uses @${token}, which the route does not have.${remedy}`, source);
  }
  return (request) =>
    template.replace(TOKEN, (_, braced: string | undefined, bare: string) => {
      const value = String(request[RAW_PARAMS][braced ?? bare]);
      if (!/^[\p{L}\p{N}][\p{L}\p{N}_]*$/u.test(value)) throw new HttpError(404);
      return value;
    });
}
