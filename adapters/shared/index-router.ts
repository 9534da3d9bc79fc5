import { isOverridden } from '../../src/adoption/hosts/watch.js';

const INDEXED = Symbol.for('bothways.indexed');

/** Below this number of layers, the host tries them all in less time than the index takes to choose among them. */
const MIN_LAYERS = 24;

/** How to index the routers of one host. */
export interface IndexPlan<Layer, Args extends unknown[], Result> {
  /** The name of the host's method that walks the `stack`. */
  readonly method: string;
  /** Whether the host's method, called through `callWith`, reads its stack in the way that `narrow` relies on. */
  isKnown(stack: readonly Layer[], callWith: (stack: object, ...args: Args) => Result): boolean;
  /** Returns what the host's method should see in place of the whole stack, for a call with these arguments. */
  narrow(stack: readonly Layer[], args: Args): object;
}

/**
 * Wraps one method of one router object, so that the host's own code runs on a stand-in for the router that differs
 * only in its `stack`. Does nothing the second time. Warns and changes nothing if the router's shape is unknown.
 */
export function indexRouter<Layer, Args extends unknown[], Result>(
  target: object,
  plan: IndexPlan<Layer, Args, Result>,
): void {
  type Method = (this: object, ...args: Args) => Result;
  const router = target as { stack: Layer[] };
  if (Object.hasOwn(router, INDEXED)) return;
  const { method } = plan;
  const own = Object.hasOwn(router, method) ? (Reflect.get(router, method) as Method) : undefined;
  const prototype = Object.getPrototypeOf(router) as Record<string, Method>;
  const standIn = (stack: object) => {
    const copy = Object.create(router) as { stack: object };
    copy.stack = stack;
    return copy;
  };

  const isKnown = () => plan.isKnown(router.stack, (stack, ...args) => prototype[method]!.apply(standIn(stack), args));
  // An override may match another path than the one that it is given, or keep state on `this`.
  if (!Object.isExtensible(router) || isOverridden(router, method) || !passes(isKnown)) {
    process.emitWarning(
      'The option "index" has no effect on this router, because its version or shape is unknown to bothways. The ' +
        `router works as before. Supported: Express 4 and 5, and @koa/router 13 to 15, with their own ${method}().`,
      { code: 'BOTHWAYS_UNKNOWN_ROUTER' },
    );
    return;
  }

  const indexed: Method = function (...args) {
    // Looked up on each call, so that instrumentation which patches the prototype later still takes effect.
    const original = own ?? prototype[method]!;
    const { stack } = router;
    if (this !== router || stack.length < MIN_LAYERS) return original.apply(this, args);
    return original.apply(standIn(plan.narrow(stack, args)), args);
  };
  // Not enumerable, because @koa/router copies a router's properties when it nests that router in another.
  Object.defineProperties(router, {
    [method]: { value: indexed, writable: true, configurable: true },
    [INDEXED]: { value: true },
  });
}

function passes(check: () => boolean): boolean {
  try {
    return check();
  } catch {
    return false;
  }
}
