import type { Params } from '../../matching/values.js';
import { text } from '../../pattern/pattern.js';
import { closureOf } from './closure.js';
import { currentSyntax, hostPattern, paramNamesIn } from './host-path.js';
import { codeOf, type HostFunction, HostMount, type HostSnapshot, methodsOrAny, takesArgument } from './snapshot.js';

/** The part of a Koa app that `adopt` reads. */
export interface KoaApp {
  readonly middleware: readonly HostFunction[];
  readonly callback: HostFunction;
}

/** The part of a @koa/router that `adopt` reads. */
export interface KoaRouter {
  readonly stack: readonly KoaLayer[];
  readonly opts?: { readonly exclusive?: unknown };
  readonly host?: unknown;
  matchHost?(host: string): boolean;
}

export interface KoaLayer {
  readonly path: string | RegExp;
  readonly methods: readonly string[];
  readonly name?: string | null | undefined;
  readonly stack?: readonly HostFunction[];
  readonly regexp?: RegExp;
  readonly paramNames?: readonly unknown[];
  readonly opts?: { readonly pathAsRegExp?: boolean };
  match?(path: string): boolean;
  captures?(path: string): string[];
  params?(path: string, captures: string[]): Params;
}

export function isKoaApp(value: unknown): value is KoaApp {
  const { middleware, callback } = Object(value) as Partial<KoaApp>;
  return Array.isArray(middleware) && typeof callback === 'function';
}

export function isKoaRouter(value: unknown): value is KoaRouter {
  const { stack } = (typeof value === 'object' && value !== null ? value : {}) as Partial<KoaRouter>;
  return Array.isArray(stack) && stack.every((layer: Partial<KoaLayer> | null) => Array.isArray(layer?.methods));
}

/** Walks a Koa app or a @koa/router. */
export function readKoa(target: KoaApp | KoaRouter, snapshot: HostSnapshot): void {
  if (isKoaApp(target))
    visitList(
      snapshot.watch(() => target.middleware),
      HostMount.TOP.inside(target),
      snapshot,
    );
  else visitRouter(target, HostMount.TOP, snapshot);
}

/** What a Koa middleware holds: a router, a list of middleware, or another middleware behind a prefix. */
type Contents =
  | { readonly router: KoaRouter }
  | { readonly list: readonly HostFunction[] }
  | { readonly prefix: string; readonly inner: HostFunction };

/** Finds the variables in which koa-mount keeps its prefix and what it mounts. A minifier renames them. */
const KOA_MOUNT = /\.mountPath ?= ?([\w$]+)(?:.*?await ([\w$]+)\()?/s;

/** Looks into `router.routes()`, koa-compose and koa-mount. `null` means that one of them cannot be read. */
export function contentsOf(run: HostFunction): Contents | null | undefined {
  const { router } = run as { router?: unknown };
  if (isKoaRouter(router)) return { router };
  const source = codeOf(run);
  if (source.includes('next() called multiple times') && source.includes('.bind(null')) {
    const list = Object.values(closureOf(run) ?? {}).find(Array.isArray);
    return list ? { list } : null;
  }
  const [, prefixName, innerName = ''] = KOA_MOUNT.exec(source) ?? [];
  if (prefixName === undefined) return undefined;
  const { [prefixName]: prefix, [innerName]: downstream } = closureOf(run) ?? {};
  return typeof prefix === 'string' && typeof downstream === 'function'
    ? { prefix, inner: downstream as HostFunction }
    : null;
}

/** Removes the wrapper that OpenTelemetry puts around each middleware. */
export function withoutTracing(run: HostFunction): HostFunction {
  const inner = codeOf(run).includes('return middlewareLayer(') ? closureOf(run)?.middlewareLayer : undefined;
  return typeof inner === 'function' ? (inner as HostFunction) : run;
}

function visitList(list: readonly HostFunction[], outer: HostMount, snapshot: HostSnapshot): void {
  if (outer.owners.includes(list)) return;
  const mount = outer.inside(list);
  for (const run of snapshot.watchList(() => list)) visit(withoutTracing(run), mount, snapshot);
}

function visit(run: HostFunction, mount: HostMount, snapshot: HostSnapshot): void {
  const contents = contentsOf(run);
  if (contents === undefined) snapshot.middleware.push({ run, mount });
  else if (contents === null) snapshot.unreadable.push(mount);
  else if ('router' in contents) visitRouter(contents.router, mount, snapshot);
  else if ('list' in contents) visitList(contents.list, mount, snapshot);
  else visit(contents.inner, belowKoaMount(mount, contents.prefix), snapshot);
}

function belowKoaMount(mount: HostMount, prefix: string): HostMount {
  return mount.below({ source: prefix, parts: [text(prefix)] }, (path) => {
    const rest = path.slice(prefix.length) || '/';
    return path.startsWith(prefix) && (rest.startsWith('/') || prefix.endsWith('/')) ? { params: {}, rest } : undefined;
  });
}

/** @koa/router copies the layers of a nested router into its own stack, with their prefixes, so there is no tree. */
function visitRouter(router: KoaRouter, outer: HostMount, snapshot: HostSnapshot): void {
  const mount = outer.inside(router);
  const layers = snapshot.watchList(() => router.stack);
  // `prefix()` changes the path of every layer.
  snapshot.watch(() => router.stack[0]?.path);
  const { exclusive } = router.opts ?? {};
  const acceptsHost = router.host ? router.matchHost?.bind(router) : undefined;
  const tried = inOrderTried(layers, exclusive);
  const first = snapshot.routes.length;

  for (const [index, layer] of layers.entries()) {
    if (layer.methods.length === 0) continue;
    const given = layer.path;
    const path = hostPattern(layer.opts?.pathAsRegExp && layer.regexp ? layer.regexp : given, currentSyntax);
    const handlers = (layer.stack ?? []).map(withoutTracing).filter((run) => !('param' in run));
    const isUnchanged = () => router.stack[index] === layer && layer.path === given;
    snapshot.watchDetail(isUnchanged);
    snapshot.routes.push({
      layer,
      key: given,
      mount,
      path,
      methods: methodsOrAny(layer.methods),
      name: typeof layer.name === 'string' && layer.name !== '' ? layer.name : undefined,
      handlers,
      paramNames: paramNamesIn(path),
      precedence: first + tried.get(layer)!,
      passesOn: !exclusive && handlers.slice(-1).every((run) => takesArgument(run, 1)) ? 'likely' : 'never',
      acceptsHost,
      match: (rest) => (layer.match?.(rest) ? (layer.params?.(rest, layer.captures?.(rest) ?? []) ?? {}) : undefined),
      isUnchanged,
    });
  }
}

/** Numbers the routes. An exclusive router runs only the last that matches, or the one with the fewest parameters. */
function inOrderTried(layers: readonly KoaLayer[], exclusive: unknown): Map<KoaLayer, number> {
  const routes = layers.filter(({ methods }) => methods.length > 0);
  const countOf = (layer: KoaLayer) => layer.paramNames?.length ?? 0;
  if (exclusive === 'specificity') routes.sort((a, b) => countOf(a) - countOf(b));
  else if (exclusive) routes.reverse();
  return new Map(routes.map((layer, index) => [layer, index]));
}
