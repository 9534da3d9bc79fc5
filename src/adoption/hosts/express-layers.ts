import type { Params } from '../../matching/values.js';
import { closureOf } from './closure.js';
import { codeOf, type HostFunction } from './snapshot.js';

// The private structure of Express 4 and 5, and of the `router` package that Express 5 uses.

export const MOUNTED_AS = Symbol.for('bothways.mountedAs');

export interface ExpressApp {
  readonly handle: HostFunction;
  readonly set: HostFunction;
  readonly parent?: ExpressApp;
}

export interface ExpressRouter {
  readonly handle: HostFunction;
  readonly stack: readonly ExpressLayer[];
  readonly mergeParams?: boolean;
}

export interface ExpressLayer {
  readonly name: string;
  readonly handle: HostFunction & { readonly __original?: HostFunction };
  readonly route?: ExpressRoute | undefined;
  /** Set in a route's own stack, unless the layer was added with `all`. */
  readonly method?: string | undefined;
  /** From router 2.3. */
  readonly rawPath?: ExpressPath;
  /** Router 2: whether the layer is mounted at the root. */
  readonly slash?: boolean;
  /** Express 4. */
  readonly regexp?: RegExp;
  readonly keys?: readonly { readonly name: string | number }[];
  /** What `use` was called with, if the call was observed. */
  readonly [MOUNTED_AS]?: { readonly path: ExpressPath; readonly app: ExpressApp | undefined };
  match(path: string): boolean | LayerMatch;
}

export interface ExpressRoute {
  readonly path: ExpressPath;
  readonly stack: readonly ExpressLayer[];
}

export type ExpressPath = string | RegExp | readonly ExpressPath[];

interface LayerMatch {
  readonly params: Params;
  readonly path: string;
}

export function isExpressApp(value: unknown): value is ExpressApp {
  const { handle, set } = (typeof value === 'function' ? value : {}) as Partial<ExpressApp>;
  return typeof handle === 'function' && typeof set === 'function';
}

export function isExpressRouter(value: unknown): value is ExpressRouter {
  const { handle, stack } = (typeof value === 'function' ? value : {}) as Partial<ExpressRouter>;
  return typeof handle === 'function' && Array.isArray(stack);
}

const NOT_CREATED = new Error('The app has no router yet.');
const WITHOUT_SETTINGS = {
  enabled() {
    throw NOT_CREATED;
  },
};

/** Returns an app's router, unless the app has yet to create it. */
export function routerOfApp(app: ExpressApp): ExpressRouter | undefined {
  if ('lazyrouter' in app) return (app as { _router?: ExpressRouter })._router;
  // Express 5 creates the router on first access, from settings such as "strict routing" that the app may not have
  // made yet. Given a receiver without settings, the getter only returns a router that exists.
  try {
    return Reflect.get(app, 'router', WITHOUT_SETTINGS) as ExpressRouter;
  } catch (error) {
    if (error === NOT_CREATED) return undefined;
    throw error;
  }
}

/** The names of the functions that hold routes, or that are ours. */
const TELLING_NAME = /^(?:router|app|mounted_app|bothways\w*)$/;

/** The code of the function that `app.use` puts around a sub-app, which has no name after minification. */
const MOUNTED_APP = /^[^;]*\.app\b.{0,40}\.handle\(.{0,120}\.request\).{0,80}\.response\)/s;

/**
 * A layer's function, without the wrapper that tracing libraries or express-async-errors put around it. The layer keeps
 * the name of the original.
 */
export function functionOfLayer({ handle, name }: ExpressLayer): HostFunction {
  const run = handle.__original ?? handle;
  if (run.name === name || !TELLING_NAME.test(name)) return run;
  const isOriginal = (value: unknown): value is HostFunction => typeof value === 'function' && value.name === name;
  return Object.values(closureOf(run) ?? {}).find(isOriginal) ?? run;
}

/** Returns the app or router that a layer mounts. `null` means that the layer mounts one which cannot be read. */
export function mountedBy(layer: ExpressLayer): ExpressApp | ExpressRouter | null | undefined {
  const run = functionOfLayer(layer);
  if (isExpressApp(run) || isExpressRouter(run)) return run;
  if (layer.name === 'router' && run.name !== 'router') return null;
  if (layer.name !== 'mounted_app' && !MOUNTED_APP.test(codeOf(run))) return undefined;
  return layer[MOUNTED_AS]?.app ?? Object.values(closureOf(run) ?? {}).find(isExpressApp) ?? null;
}

/** Before router 2.3, a layer returns `true` and keeps the match in its own fields. */
export function matchLayer(layer: ExpressLayer, path: string): LayerMatch | undefined {
  const result = layer.match(path);
  return result === true ? (layer as ExpressLayer & LayerMatch) : result || undefined;
}

export function flattenPaths(path: ExpressPath): (string | RegExp)[] {
  return typeof path === 'string' || path instanceof RegExp ? [path] : path.flatMap(flattenPaths);
}
