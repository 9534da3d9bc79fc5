const SHARED = Symbol.for('bothways.shared');

/**
 * Per-request state that every router in the app, and `attach()`, can see. Each feature keeps its state here under a
 * symbol of its own. The request's body stream identifies the request, because each router has its own Exchange.
 */
export function sharedStateOf(stream: object): Record<symbol, unknown> {
  // A WeakMap would keep every request alive past the young generation, which makes garbage collection slow.
  return ((stream as { [SHARED]?: Record<symbol, unknown> })[SHARED] ??= {});
}
