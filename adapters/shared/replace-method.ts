const INDEXED = Symbol.for('bothways.indexed');

/**
 * Replaces one method on one router object, unless it is indexed already. `replace` gets a function that calls the
 * host's own method on a stand-in for the router, which differs only in its `stack`. Warns and changes nothing unless
 * `isKnown` confirms that the host's method reads that stack in the way that the index relies on.
 */
export function replaceMethod<Args extends unknown[], Result>(
  router: object,
  name: string,
  isKnown: (callWith: CallWithStack<Args, Result>) => boolean,
  replace: (callWith: CallWithStack<Args, Result>) => (...args: Args) => Result,
): void {
  if (Object.hasOwn(router, INDEXED)) return;
  type Method = (this: object, ...args: Args) => Result;
  // Looked up on each call, so that instrumentation which patches the prototype later still takes effect.
  const inherited = () => Reflect.get(Object.getPrototypeOf(router) as object, name) as Method;
  const own = Object.hasOwn(router, name) ? (Reflect.get(router, name) as Method) : undefined;
  const calling =
    (methodOf: () => Method): CallWithStack<Args, Result> =>
    (stack, ...args) => {
      const standIn = Object.create(router) as { stack: unknown };
      standIn.stack = stack;
      return methodOf().apply(standIn, args);
    };

  if (!Object.isExtensible(router) || !passes(() => isKnown(calling(inherited)))) {
    process.emitWarning(
      'The option "index" has no effect on this router, because its version or shape is unknown to bothways. ' +
        'The router works as before. Supported: Express 4 and 5, and @koa/router 13 to 15.',
      { code: 'BOTHWAYS_UNKNOWN_ROUTER' },
    );
    return;
  }
  // Not enumerable, because @koa/router copies a router's properties when it nests that router in another.
  Object.defineProperties(router, {
    [name]: { value: replace(calling(own ? () => own : inherited)), writable: true, configurable: true },
    [INDEXED]: { value: true },
  });
}

export type CallWithStack<Args extends unknown[], Result> = (stack: object, ...args: Args) => Result;

function passes(check: () => boolean): boolean {
  try {
    return check();
  } catch {
    return false;
  }
}
