import { type ExpressApp, type ExpressRouter, isExpressApp, mountedBy, routerOfApp } from './express-layers.js';
import { recordUse } from './express-mount-paths.js';
import { contentsOf, isKoaApp, type KoaApp, type KoaRouter, withoutTracing } from './koa.js';
import type { HostFunction } from './snapshot.js';

// Finds every router in an app, now and as more are mounted. Only the objects themselves change, never a prototype.

const seenByListener = new WeakMap<object, WeakSet<object>>();

/** What is already watched for a listener. Adopting an app again, or a router inside it, adds no second wrapper. */
function seenBy(listener: object): WeakSet<object> {
  if (!seenByListener.has(listener)) seenByListener.set(listener, new WeakSet());
  return seenByListener.get(listener)!;
}

function ignore(): void {}

/** Calls `onRouter` once for each router. Also records later mount paths, which router 2.2 and older do not keep. */
export function watchExpress(
  top: ExpressApp | ExpressRouter,
  onRouter: (router: ExpressRouter) => void = ignore,
): void {
  const seen = seenBy(onRouter);
  const visit = (target: ExpressApp | ExpressRouter | null | undefined): void => {
    if (!target || seen.has(target)) return;
    seen.add(target);
    if (isExpressApp(target)) return visitApp(target);
    onRouter(target);
    observeUse(target, (layer) => visit(mountedBy(layer)));
    for (const layer of target.stack) visit(mountedBy(layer));
  };
  const visitApp = (app: ExpressApp) => {
    let router = routerOfApp(app);
    const visitRouter = () => visit((router ??= routerOfApp(app)));
    observeUse(app, visitRouter);
    if (router) return visit(router);
    wrapMethod(app, 'handle', (handle) => {
      if (router === undefined) visitRouter();
      return handle();
    });
  };
  visit(top);
}

/** Makes `use` record its mount path on each layer that it adds, and pass the layer to `onLayer`. */
export function observeUse(owner: object, onLayer?: (layer: ExpressRouter['stack'][number]) => void): void {
  wrapMethod(owner, 'use', (use, args, target) => {
    const layers = () => (isExpressApp(target) ? routerOfApp(target) : (target as ExpressRouter))?.stack ?? [];
    const before = layers().length;
    const result = use();
    const added = layers().slice(before);
    recordUse(args, added);
    if (onLayer) for (const layer of added) onLayer(layer);
    return result;
  });
}

/** Calls `onRouter` once for each @koa/router. */
export function watchKoa(top: KoaApp | KoaRouter, onRouter: (router: KoaRouter) => void): void {
  const seen = seenBy(onRouter);
  const visit = (run: HostFunction): void => {
    const contents = contentsOf(withoutTracing(run));
    if (!contents) return;
    if ('inner' in contents) visit(contents.inner);
    else if ('list' in contents) visitList(contents.list);
    else if (!seen.has(contents.router)) {
      seen.add(contents.router);
      onRouter(contents.router);
    }
  };
  // `app.use` pushes onto the list. Of an app behind koa-mount, only that list can be reached.
  const visitList = (list: readonly HostFunction[]) => {
    if (seen.has(list)) return;
    seen.add(list);
    wrapMethod(list, 'push', (push, added) => {
      for (const run of added) if (typeof run === 'function') visit(run as HostFunction);
      return push();
    });
    for (const run of list) visit(run);
  };
  if (isKoaApp(top)) visitList(top.middleware);
  else onRouter(top);
}

const WRAPS_INHERITED = Symbol.for('bothways.wrapsInherited');

/** Whether an object's method is not the one of its base class, leaving aside what {@link wrapMethod} did to it. */
export function isOverridden(owner: object, name: string): boolean {
  let count = 0;
  for (let holder: object | null = owner; holder; holder = Object.getPrototypeOf(holder) as object | null) {
    if (Object.hasOwn(holder, name) && !Object(Reflect.get(holder, name))[WRAPS_INHERITED]) count++;
  }
  return count > 1;
}

/** Replaces a method on one object. `around` gets a function that makes the original call. */
export function wrapMethod(
  owner: object,
  name: string,
  around: (proceed: () => unknown, args: unknown[], receiver: object) => unknown,
): void {
  const own = Object.hasOwn(owner, name) ? (Reflect.get(owner, name) as HostFunction) : undefined;
  function value(this: object, ...args: unknown[]) {
    // An inherited method is looked up on each call, so that instrumentation which patches it later takes effect.
    const method = own ?? (Reflect.get(Object.getPrototypeOf(owner) as object, name) as HostFunction);
    return around(() => Reflect.apply(method, this, args), args, this);
  }
  Object.assign(value, { [WRAPS_INHERITED]: own === undefined || Reflect.get(own, WRAPS_INHERITED) === true });
  Reflect.defineProperty(owner, name, { value, writable: true, configurable: true });
}
