import type { Class } from '../common/class.js';
import { BothwaysError } from '../common/errors.js';
import { didYouMean } from '../common/nearest.js';
import { guardOutcome } from '../http/guard-outcome.js';
import { CONTEXT, type HttpRequest } from '../http/request.js';
import { handlerResponse, replacedOrSame } from '../http/to-response.js';
import { construct } from './container.js';

/** A method that handles requests. */
export interface Action {
  /** A class, or an object that serves every request. */
  readonly owner: object;
  readonly method: string;
  /** Whether the owner is a class of which each request gets its own instance. */
  readonly perRequest: boolean;
}

type Method = (...args: unknown[]) => unknown;
type Receiver = Record<string, Method | undefined>;

/** In lower case too: PHP ignores the case of a method, and code that comes from there often does. */
export const HOOKS: readonly string[] = ['beforeRoute', 'afterRoute', 'beforeroute', 'afterroute'];

/** The names of the methods of an object or a class, its own and inherited. Getters and all of Object are left out. */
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

/** The action for `[Class, 'method']`: the method of the instances if there is one, else the static one. */
export function actionOf(Controller: Class, method: string, place: () => string): Action {
  const [ofInstances, ofClass] = [methodsOf(Controller.prototype as object), methodsOf(Controller)];
  if (ofInstances.includes(method)) return { owner: Controller, method, perRequest: true };
  if (ofClass.includes(method)) return { owner: Controller, method, perRequest: false };
  const remedy = didYouMean(String(method), [...ofInstances, ...ofClass]) || ' Declare it as a method, not as a field.';
  throw new BothwaysError('E_UNKNOWN_METHOD', `${Controller.name} has no method "${method}".${remedy}\n  ${place()}`);
}

/** Lets a notation stand around each call of the user's code, and read what it returns in its own way. */
export type Around = (call: () => unknown, role: 'beforeRoute' | 'action' | 'afterRoute') => unknown;

/** Runs an action between the `beforeRoute` and `afterRoute` of its owner. */
export function invoke(
  { owner, method, perRequest }: Action,
  request: HttpRequest,
  around: Around = (call) => call(),
): unknown {
  // A guard must not be skipped for being on the other side of `static`.
  const Owner = typeof owner === 'function' ? (owner as Class) : undefined;
  const needsInstance = perRequest || (Owner && HOOKS.some((name) => !(name in Owner) && name in Owner.prototype));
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
  around: Around,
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
  return replacedOrSame(response, await after?.(request, response), request);
}
