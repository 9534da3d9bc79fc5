import type { Source } from '../../common/call-site.js';
import { isClass } from '../../common/class.js';
import { describe } from '../../common/errors.js';
import { didYouMean } from '../../common/nearest.js';
import { throwAt } from '../../common/throw-at.js';
import { type Action, invoke, methodsOf } from '../../controllers/invoke.js';
import { HttpError } from '../../http/http-error.js';
import { METHODS } from '../../http/methods.js';
import { type HttpRequest, RAW_PARAMS } from '../../http/request.js';
import { noContent } from '../../http/responses.js';
import { ANY } from '../../matching/entry.js';
import { actionsByMethod, mapping } from '../../routing/route-arguments.js';
import type { Declaration } from '../../routing/table/scope-definition.js';
import { actionOn, isMethodReference, nameOf } from '../shared/actions.js';
import { canonicalName } from '../shared/class-names.js';
import type { ClassRegistry } from '../shared/class-registry.js';
import { refuseSkippedGuard } from '../shared/skipped-guards.js';
import { heedingReroutes } from './dropped-reroutes.js';
import { TOKEN } from './path.js';
import { isReachable } from './reachable.js';

export type FatFreeHandlerFields = Pick<Declaration, 'handler' | 'action' | 'handlerName' | 'redirectsTo'>;

export interface HandlerContext {
  readonly classes: ClassRegistry;
  /** The tokens of the route, which a handler string may use. */
  readonly tokens: readonly string[];
  readonly source: Source;
}

const NAME = String.raw`(?:[\p{L}\p{N}_$\\/.]|@(?=\w)|\{@\w+\})+`;
const CLASS_STRING = new RegExp(`^${NAME}$`, 'u');
const HANDLER_STRING = new RegExp(String.raw`^(${NAME})\s*(->|::)\s*(${NAME})$`, 'u');

/** Reads a function, `[Class, 'method']`, or a string such as `Beer->list`, `Auth::login` or `@controller->@action`. */
export function handlingOf(handler: unknown, context: HandlerContext): FatFreeHandlerFields {
  const { classes, source } = context;
  if (typeof handler === 'function' && !isClass(handler)) {
    const call = handler as (request: HttpRequest) => unknown;
    const heeding = (request: HttpRequest) => heedingReroutes(() => call(request), 'action');
    // A listing shows the name of a handler, or that it has none.
    return { handler: Object.defineProperty(heeding, 'name', { value: call.name }) };
  }
  if (isMethodReference(handler)) {
    const [owner, method] = handler;
    const action = actionOn(
      typeof owner === 'string' ? classes.get(owner, source) : owner,
      method,
      nameOf(owner),
      source,
    );
    return invoking(action, `${nameOf(owner)}${action.perRequest ? '->' : '::'}${method}`, source);
  }
  const [written, name, operator, method] = (typeof handler === 'string' && HANDLER_STRING.exec(handler.trim())) || [];
  if (!written || !name || !method) {
    const problem = `A handler is a function, 'Class->method' or 'Class::method', not ${describe(handler)}.`;
    return throwAt('E_INVALID_HANDLER', problem, source);
  }
  const isStatic = operator === '::';
  if (!written.includes('@')) return invoking(fixedAction(name, isStatic, method, context), written, source);

  const [ownerFor, methodFor] = [ownerPicker(name, context), namePicker(method, context)];
  const dynamic = (request: HttpRequest) => {
    const owner = ownerFor(request);
    const action = { owner, method: methodFor(request), perRequest: isClass(owner) && !isStatic };
    if (!isReachable(action)) throw new HttpError(404);
    return invoke(action, request, heedingReroutes);
  };
  return { handler: dynamic, handlerName: written };
}

/** The route for the verbs of a class, an object, or the name of one. OPTIONS is never the class's to answer. */
export function mappingOf(
  target: unknown,
  prefix: string,
  context: HandlerContext,
): FatFreeHandlerFields & { methods: string[] } {
  const { classes, source } = context;
  const name = typeof target === 'string' ? target.trim() : undefined;
  if (name === undefined ? Object(target) !== target : !CLASS_STRING.test(name)) {
    throwAt('E_INVALID_HANDLER', `A map leads to a class, an object or a class name, not ${describe(target)}.`, source);
  }
  if (!name?.includes('@')) {
    const owner = name === undefined ? (target as object) : classes.get(name, source);
    const mapped = mapping(owner, source, prefix);
    const actions = actionsByMethod(owner, prefix);
    actions.delete('OPTIONS');
    for (const action of actions.values()) refuseSkippedGuard(action, source);
    const handler = (request: HttpRequest) => invoke(actionIn(actions, request.method)!, request, heedingReroutes);
    return { ...mapped, handler, methods: mapped.methods.filter((method) => method !== 'OPTIONS') };
  }

  const ownerFor = ownerPicker(name, context);
  const handler = (request: HttpRequest) => {
    const actions = actionsByMethod(ownerFor(request), prefix);
    for (const [method, action] of actions) if (method === 'OPTIONS' || !isReachable(action)) actions.delete(method);
    if (actions.size === 0) throw new HttpError(404);
    const action = actionIn(actions, request.method);
    if (action) return invoke(action, request, heedingReroutes);
    const allow = METHODS.filter((method) => method === 'OPTIONS' || actionIn(actions, method)).join(', ');
    if (request.method === 'OPTIONS') return noContent().header('allow', allow);
    throw new HttpError(405, undefined, { headers: { allow } });
  };
  return { methods: [ANY], handler, handlerName: name };
}

function actionIn(actions: ReadonlyMap<string, Action>, method: string): Action | undefined {
  return actions.get(method) ?? (method === 'HEAD' ? actions.get('GET') : undefined);
}

function invoking(action: Action, handlerName: string, source: Source): FatFreeHandlerFields {
  refuseSkippedGuard(action, source);
  return { action, handlerName, handler: (request) => invoke(action, request, heedingReroutes) };
}

function fixedAction(name: string, isStatic: boolean, method: string, { classes, source }: HandlerContext): Action {
  const owner = classes.get(name, source);
  if (isStatic && methodsOf(owner).includes(method)) return { owner, method, perRequest: false };
  const action = actionOn(owner, method, name, source);
  if (!isStatic) return action;
  return throwAt('E_UNKNOWN_METHOD', `${name} has no static method "${method}". Write ${name}->${method}.`, source);
}

/** Finds the class for a request, or throws a 404. */
function ownerPicker(template: string, context: HandlerContext): (request: HttpRequest) => object {
  const { classes, source } = context;
  if (!template.includes('@')) {
    const owner = classes.get(template, source);
    return () => owner;
  }
  const name = canonicalName(template);
  const nameFor = namePicker(name, context);
  classes.preload(name.replace(TOKEN, '@').split('@'));
  return (request) => {
    const owner = classes.pick(nameFor(request));
    if (owner === undefined) throw new HttpError(404);
    return owner;
  };
}

/** Fills the tokens of a name. A value that is private, or could reach into another namespace, throws a 404. */
function namePicker(template: string, { tokens, source }: HandlerContext): (request: HttpRequest) => string {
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
