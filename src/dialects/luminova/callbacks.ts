import { type Awaitable, andThen } from '../../common/awaitable.js';
import type { Source } from '../../common/call-site.js';
import { type Class, isClass } from '../../common/class.js';
import { describe } from '../../common/errors.js';
import { throwAt } from '../../common/throw-at.js';
import { construct } from '../../controllers/container.js';
import type { Action } from '../../controllers/invoke.js';
import type { AnyRequest } from '../../http/request.js';
import { createAction, isMethodReference, ownerName } from '../shared/actions.js';
import type { ClassRegistry } from '../shared/class-registry.js';
import { declaredName } from '../shared/php-names.js';

type AnyFunction = (...args: unknown[]) => unknown;

export interface Callback {
  readonly name: string | undefined;
  readonly action?: Action;
  /** Calls the callback with `args`. A controller is instantiated for the request, but its route hooks do not run. */
  readonly call: (request: AnyRequest, ...args: unknown[]) => unknown;
  /** Like `call`, but returns the callback instead of calling it, along with the failure hook of its controller. */
  readonly methodsFor: (request: AnyRequest) => Awaitable<BoundMethods>;
}

interface BoundMethods {
  readonly main: AnyFunction;
  readonly onMiddlewareFailure?: AnyFunction | undefined;
}

const REFERENCE = /^([\p{L}\p{N}_$\\/.]+)(?:::|@)([\p{L}\p{N}_$]+)$/u;

/** Resolves a function, `'Class::method'`, `'Class@method'` or `[Class, 'method']`. */
export function callbackOf(given: unknown, classes: ClassRegistry, source: Source): Callback {
  if (typeof given === 'function' && !isClass(given)) {
    const main = given as AnyFunction;
    return { name: given.name || undefined, call: (_, ...args) => main(...args), methodsFor: () => ({ main }) };
  }
  const reference = typeof given === 'string' ? REFERENCE.exec(given.trim())?.slice(1) : given;
  if (!isMethodReference(reference)) {
    const forms = "a function, 'Class::method', 'Class@method' or [Class, 'method']";
    return throwAt('E_INVALID_HANDLER', `A callback is ${forms}, not ${describe(given)}.`, source);
  }
  const [written, method] = reference;
  const owner = typeof written === 'string' ? classes.get(classes.qualify(written, source), source) : written;
  const action = createAction(owner, method, ownerName(written), source);
  const methodsFor: Callback['methodsFor'] = (request) =>
    andThen(action.perRequest ? construct(owner as Class, request) : owner, (instance) => {
      const receiver = instance as Record<string, AnyFunction | undefined>;
      return {
        main: receiver[action.method]!.bind(receiver),
        onMiddlewareFailure: (...args) => receiver[declaredName(receiver, 'onMiddlewareFailure')]?.(...args),
      };
    });
  const call: Callback['call'] = (request, ...args) => andThen(methodsFor(request), ({ main }) => main(...args));
  return { name: `${ownerName(written)}::${method}`, action, call, methodsFor };
}
