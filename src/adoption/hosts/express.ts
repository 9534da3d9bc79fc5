import { ANY } from '../../matching/entry.js';
import type { Pattern } from '../../pattern/pattern.js';
import {
  type ExpressApp,
  type ExpressLayer,
  type ExpressRoute,
  type ExpressRouter,
  flattenPaths,
  functionOfLayer,
  isExpressApp,
  matchLayer,
  mountedBy,
  routerOfApp,
} from './express-layers.js';
import { mountPathsOf } from './express-mount-paths.js';
import { currentSyntax, express4Syntax, hostPattern, opaquePattern, paramNamesIn } from './host-path.js';
import { WITH_CALL } from './marks.js';
import {
  codeOf,
  type HostFunction,
  HostMount,
  type HostRoute,
  type HostSnapshot,
  methodsOrAny,
  takesArgument,
  UNKNOWN_PATH,
} from './snapshot.js';

const SKIPS_ROUTE = /\((['"`])router?\1\)/;

/** The parameters that a router inherits with `mergeParams`, or `undefined` if they are not all known. */
type Inherited = readonly string[] | undefined;

/** Walks an Express app or router. A sub-app is walked from the top app, so that its routes have their full paths. */
export function readExpress(target: ExpressApp | ExpressRouter, snapshot: HostSnapshot): void {
  const parent = isExpressApp(target) ? snapshot.watch(() => target.parent) : undefined;
  if (parent) readExpress(parent, snapshot);
  else visit(target, HostMount.TOP, [], snapshot);
}

function visit(
  target: ExpressApp | ExpressRouter,
  outer: HostMount,
  inherited: Inherited,
  snapshot: HostSnapshot,
): void {
  if (outer.owners.includes(target)) return;
  const mount = outer.inside(target);
  if (isExpressApp(target)) {
    const router = snapshot.watch(() => routerOfApp(target));
    if (router) visit(router, mount, inherited, snapshot);
    return;
  }

  const merged = target.mergeParams ? inherited : [];
  for (const [index, layer] of snapshot.watchList(() => target.stack).entries()) {
    const { route } = layer;
    if (route) {
      const count = countHandlers(route);
      const isUnchanged = () => target.stack[index] === layer && countHandlers(route) === count;
      snapshot.watchDetail(isUnchanged);
      addRoutes(layer, route, { mount, isUnchanged }, merged, snapshot);
      continue;
    }
    const inner = mountedBy(layer);
    if (inner) snapshot.watch(() => target.stack[index]?.handle);
    for (const path of mountPathsOf(layer)?.map((one) => patternOf(one, layer)) ?? [opaquePattern(UNKNOWN_PATH)]) {
      const below = mount.below(path, (rest) => enter(layer, rest));
      if (inner) visit(inner, below, withNamesOf(path, merged), snapshot);
      else if (inner === null) snapshot.unreadable.push(below);
      else snapshot.middleware.push({ run: functionOfLayer(layer), mount: below });
    }
  }
}

function addRoutes(
  layer: ExpressLayer,
  route: ExpressRoute,
  place: Pick<HostRoute, 'mount' | 'isUnchanged'>,
  inherited: Inherited,
  { routes }: HostSnapshot,
): void {
  for (const path of flattenPaths(route.path).map((one) => patternOf(one, layer))) {
    for (const { methods, handlers } of handlersByMethod(route)) {
      routes.push({
        ...place,
        layer,
        key: route,
        path,
        methods,
        handlers,
        paramNames: withNamesOf(path, inherited),
        precedence: routes.length,
        passesOn: passesOn(handlers),
        match: (rest) => matchLayer(layer, rest)?.params,
      });
    }
  }
}

/** Groups the methods of a route that run the same functions. `app.all` adds its functions to every method. */
function handlersByMethod(route: ExpressRoute): { methods: string[]; handlers: HostFunction[] }[] {
  const layers = route.stack.filter(handlesRequests);
  const named = new Set(layers.flatMap(({ method }) => method ?? []));
  const groups: { methods: string[]; handlers: HostFunction[] }[] = [];
  for (const method of named) {
    const own = layers.slice(0, layers.findLastIndex((layer) => layer.method === method) + 1);
    const handlers = own.filter((layer) => (layer.method ?? method) === method).map(functionOfLayer);
    const same = groups.find(
      (group) => group.handlers.length === handlers.length && group.handlers.every((run, at) => run === handlers[at]),
    );
    if (same) same.methods.push(method.toUpperCase());
    else groups.push({ methods: [method.toUpperCase()], handlers });
  }
  // `all` ahead of the other methods is their middleware. At the end, it is the handler of the remaining methods.
  if (layers.length > 0 && layers.at(-1)!.method === undefined) {
    groups.push({ methods: [ANY], handlers: layers.filter(({ method }) => !method).map(functionOfLayer) });
  }
  return groups.map(({ methods, handlers }) => ({ methods: methodsOrAny(methods), handlers }));
}

function passesOn(handlers: readonly HostFunction[]): HostRoute['passesOn'] {
  const withNext = handlers.filter((run) => takesArgument(run, 2));
  if (withNext.includes(handlers.at(-1)!) || withNext.some((run) => SKIPS_ROUTE.test(codeOf(run)))) return 'likely';
  return withNext.some((run) => !(WITH_CALL in run)) ? 'unlikely' : 'never';
}

function countHandlers({ stack }: ExpressRoute): number {
  return stack.reduce((count, layer) => count + Number(handlesRequests(layer)), 0);
}

/** A function with four parameters handles errors. */
function handlesRequests({ handle }: ExpressLayer): boolean {
  return handle.length < 4;
}

function patternOf(path: string | RegExp, layer: ExpressLayer): Pattern {
  return hostPattern(path, layer.regexp ? express4Syntax : currentSyntax);
}

function withNamesOf(path: Pattern, inherited: Inherited): Inherited {
  const own = paramNamesIn(path);
  return inherited && own && [...inherited, ...own];
}

/** Strips a mount path as Express does. */
function enter(layer: ExpressLayer, path: string): ReturnType<HostMount['match']> {
  const found = matchLayer(layer, path);
  if (found === undefined || !path.startsWith(found.path)) return undefined;
  const rest = path.slice(found.path.length) || '/';
  return rest.startsWith('/') ? { params: found.params, rest } : undefined;
}
