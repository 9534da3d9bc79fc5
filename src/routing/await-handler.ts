// A handler that awaits `router.drain()` must not be made to wait for itself. Without `AsyncLocalStorage`, which would
// cost every request, only V8's async stack trace says who awaits a call. So handlers are awaited in a known frame.

/** The same in every copy of the library, minified or not. */
const FRAME_NAME = 'bothwaysAwaitHandler';

/** Marks an async function as one that awaits a handler. */
export function asHandlerFrame<Frame extends (...args: never[]) => Promise<unknown>>(frame: Frame): Frame {
  return Object.defineProperty(frame, 'name', { value: FRAME_NAME });
}

/** Waits for what a Koa or Express function has returned. */
export const awaitHandler = asHandlerFrame(async (returned: PromiseLike<unknown>) => await returned);

/** Resolves to whether a handler is waiting for the caller, directly or through other functions. */
export async function isAwaitedByHandler(): Promise<boolean> {
  // The callers start to wait only after this function has returned its promise.
  await Promise.resolve();
  const { stackTraceLimit, prepareStackTrace } = Error as { stackTraceLimit: number; prepareStackTrace?: unknown };
  Error.stackTraceLimit = Infinity;
  Error.prepareStackTrace = (_error, frames) => frames.some((frame) => frame.getFunctionName() === FRAME_NAME);
  const isAwaited: unknown = new Error().stack;
  Object.assign(Error, { stackTraceLimit, prepareStackTrace });
  return isAwaited === true;
}
