import type { Class } from '../common/class.js';
import { BothwaysError } from '../common/errors.js';
import { didYouMean } from '../common/nearest.js';
import { guardOutcome } from '../http/guard-outcome.js';
import { CONTEXT, type HttpRequest } from '../http/request.js';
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

/** The names of controller hooks. Lower case is accepted for code ported from PHP, where method names ignore case. */
export const CONTROLLER_HOOKS: readonly string[] = ['beforeRoute', 'afterRoute', 'beforeroute', 'afterroute'];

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

/** Wraps each call into a controller, so that a dialect can intercept the call and interpret its return value. */
export type CallInterceptor = (call: () => unknown, role: 'beforeRoute' | 'action' | 'afterRoute') => unknown;

/** Runs an action between the `beforeRoute` and `afterRoute` of its owner. */
export function invoke(
  { owner, method, perRequest }: Action,
  request: HttpRequest,
  around: CallInterceptor = (call) => call(),
): unknown {
  // Hooks must run even if they are static and the action isn't, or vice versa. So a static action may need an
  // instance.
  const Owner = typeof owner === 'function' ? (owner as Class) : undefined;
  const needsInstance =
    perRequest || (Owner && CONTROLLER_HOOKS.some((name) => !(name in Owner) && name in Owner.prototype));
  const run = (instance: object | undefined) => {
    const receiver = (perRequest ? instance : owner) as Receiver;
    const holders = [receiver, perRequest ? owner : instance] as (Receiver | undefined)[];
    const [before, after] = [hookOf(holders, 'beforeRoute', around), hookOf(holders, 'afterRoute', around)];
    const act = () => around(() => receiver[method]!(request), 'action');
    return before || after ? withHooks(request, before, act, after) : act();
  };
  const building = needsInstance ? construct(Owner!, request) : undefined;
  return building instanceof Promise ? building.then(run) : run(building);
}

function hookOf(
  holders: readonly (Receiver | undefined)[],
  name: 'beforeRoute' | 'afterRoute',
  around: CallInterceptor,
): Method | undefined {
  for (const holder of holders) {
    const hook = holder?.[name] ?? holder?.[name.toLowerCase()];
    if (hook) return (...args) => around(() => hook.apply(holder, args), name);
  }
  return undefined;
}

async function withHooks(
  request: HttpRequest,
  before: Method | undefined,
  act: Method,
  after: Method | undefined,
): Promise<unknown> {
  const behindGuard = before && request[CONTEXT].cacheBehindGuard(request);
  const stop = guardOutcome(await before?.(request));
  if (stop !== undefined) return stop;

  const respond = async () => handlerResponse(await act(), request);
  const response = await (behindGuard ? behindGuard(respond) : respond());
  return applyReplacement(response, await after?.(request, response), request);
}
