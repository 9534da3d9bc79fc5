import type { Class } from '../common/class.js';
import { BothwaysError } from '../common/errors.js';
import { didYouMean } from '../common/nearest.js';
import { guardOutcome } from '../http/guard-outcome.js';
import { type ActionCache, CONTEXT, type HttpRequest } from '../http/request.js';
import { HttpResponse } from '../http/response.js';
import { applyReplacement, handlerResponse } from '../http/to-response.js';
import { construct } from './container.js';

/** A method that handles requests. */
export interface Action {
  /** A class, or an object that serves every request. */
  readonly owner: object;
  readonly method: string;
  /** Whether `owner` is a class that is instantiated for each request. */
  readonly perRequest: boolean;
}

type Method = (...args: unknown[]) => unknown;
type Receiver = Record<string, Method | undefined>;

/** Lists the own and inherited method names of an object or class, except getters and Object/Function built-ins. */
export function methodsOf(holder: object): string[] {
  const names = new Map<string, boolean>();
  for (let level: object | null = holder; level !== null; level = Object.getPrototypeOf(level) as object | null) {
    if (level === Object.prototype || level === Function.prototype) break;
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(level))) {
      if (!names.has(name)) names.set(name, typeof value === 'function' && name !== 'constructor');
    }
  }
  return [...names].flatMap(([name, isMethod]) => (isMethod ? name : []));
}

/** Resolves `[Class, 'method']` to an action. An instance method takes precedence over a static one. */
export function actionOf(Controller: Class, method: string, describeSource: () => string): Action {
  const [ofInstances, ofClass] = [methodsOf(Controller.prototype as object), methodsOf(Controller)];
  if (ofInstances.includes(method)) return { owner: Controller, method, perRequest: true };
  if (ofClass.includes(method)) return { owner: Controller, method, perRequest: false };
  const remedy = didYouMean(String(method), [...ofInstances, ...ofClass]) || ' Declare it as a method, not as a field.';
  throw new BothwaysError(
    'E_UNKNOWN_METHOD',
    `${Controller.name} has no method "${method}".${remedy}\n  ${describeSource()}`,
  );
}

/** Why a controller is called. An `initializer` is a guard of a dialect's own that runs after `beforeRoute`. */
export type CallRole = 'constructor' | 'beforeRoute' | 'initializer' | 'action' | 'afterRoute';

/** The rules by which a controller is called. Each dialect follows those of its framework. */
export interface Conventions {
  /** Returns the names under which an object or a class has a hook. Each of them is called. */
  readonly hookNames: (holder: object, hook: string) => readonly string[];
  /** Returns the initializers of an action, in order. */
  readonly initializersOf?: (method: string) => readonly string[];
  /** Wraps each call into the controller, and may interpret its result. */
  readonly intercept?: (call: () => unknown, role: CallRole) => unknown;
  /** Whether an action's result ends the request without `afterRoute`. */
  readonly skipsAfterRoute?: (result: unknown) => boolean;
  /** Whether `afterRoute` supplies the page of an action that returns nothing. */
  readonly rendersInAfterRoute?: boolean;
}

const LOWER_CASE: Readonly<Record<string, string>> = { beforeRoute: 'beforeroute', afterRoute: 'afterroute' };

/** Native controllers also accept the hooks in lower case, which is how code ported from PHP often spells them. */
const NATIVE: Conventions = {
  hookNames(holder, hook) {
    const lower = LOWER_CASE[hook]!;
    const [first, second] = [(holder as Receiver)[hook], (holder as Receiver)[lower]];
    if (!second || second === first) return first ? [hook] : [];
    return first ? [hook, lower] : [lower];
  },
};

/** Runs an action between the hooks of its owner. */
export function invoke({ owner, method, perRequest }: Action, request: HttpRequest, conventions = NATIVE): unknown {
  const { hookNames, initializersOf, intercept = callDirectly } = conventions;
  const run = (instance: unknown) => {
    const receiver = (perRequest ? instance : owner) as Receiver;
    const other = (perRequest ? owner : instance) as Receiver | undefined;
    const hooks = (hook: string, role: CallRole): Method[] => {
      const own = hookNames(receiver, hook);
      const [holder, names] = own.length > 0 || !other ? [receiver, own] : [other, hookNames(other, hook)];
      return names.map(
        (name) =>
          (...args) =>
            intercept(() => holder[name]!(...args), role),
      );
    };
    const guards = hooks('beforeRoute', 'beforeRoute');
    for (const name of initializersOf?.(method) ?? []) guards.push(...hooks(name, 'initializer'));
    const after = hooks('afterRoute', 'afterRoute');
    const act = () => intercept(() => receiver[method]!(request), 'action');
    const cache = request[CONTEXT].actionCache(request, guards.length > 0);
    if (guards.length + after.length > 0) return withHooks(request, { guards, act, after, cache }, conventions);
    return cache ? lookUp(cache, request).then((hit) => hit?.response ?? act()) : act();
  };
  if (!perRequest && !hasInstanceHooks(owner, conventions)) return run(undefined);
  const building = intercept(() => construct(owner as Class, request), 'constructor');
  return building instanceof Promise ? building.then(run) : run(building);
}

function callDirectly(call: () => unknown): unknown {
  return call();
}

/**
 * Hooks must run even if they are static and the action isn't, or vice versa. So a static action may need an instance.
 */
function hasInstanceHooks(owner: object, { hookNames }: Conventions): boolean {
  if (typeof owner !== 'function') return false;
  return ['beforeRoute', 'afterRoute'].some(
    (hook) => hookNames(owner, hook).length === 0 && hookNames(owner.prototype as object, hook).length > 0,
  );
}

interface Calls {
  readonly guards: readonly Method[];
  readonly act: Method;
  readonly after: readonly Method[];
  readonly cache: ActionCache | undefined;
}

async function withHooks(
  request: HttpRequest,
  { guards, act, after, cache }: Calls,
  rules: Conventions,
): Promise<unknown> {
  for (const guard of guards) {
    const stop = guardOutcome(await guard(request));
    if (stop !== undefined) return stop;
  }

  const hit = cache && (await lookUp(cache, request));
  if (hit && !hit.needsAfterRoute) return hit.response;

  let remaining = after;
  const respond = async () => {
    let result = await act();
    if (rules.skipsAfterRoute?.(result)) remaining = [];
    else if (result === undefined && rules.rendersInAfterRoute && after.length > 0) {
      result = await renderIn(after[0]!, request);
      remaining = after.slice(1);
    }
    let own = await handlerResponse(result, request);
    own = (await request[CONTEXT].responseCheck?.apply(own, request)) ?? own;
    // An afterRoute may use what a guard has learnt about the caller, so its changes are not cached.
    return cache && guards.length > 0 && remaining === after ? cache.keep(own) : own;
  };
  let response = hit?.response ?? (await respond());
  for (const hook of remaining) response = await applyReplacement(response, await hook(request, response), request);
  return response;
}

async function lookUp(cache: ActionCache, request: HttpRequest): ReturnType<ActionCache['lookUp']> {
  const hit = await cache.lookUp();
  if (hit) request[CONTEXT].responseCheck?.skip(request);
  return hit;
}

/** Gives `afterRoute` an empty response, and returns the page that it returns or writes there, if any. */
async function renderIn(afterRoute: Method, request: HttpRequest): Promise<HttpResponse | undefined> {
  const response = new HttpResponse();
  const page = await afterRoute(request, response);
  if (page !== undefined && page !== null && page !== response && typeof page !== 'boolean') response.body = page;
  return response.body === undefined && response.status === 200 ? undefined : response;
}
