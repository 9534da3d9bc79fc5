import { countVariants, type Part, variantsOf } from '../../pattern/pattern.js';
import type { CompiledRoute } from './compiled-route.js';
import { type RouteValues, routeValueText } from './values.js';

// Each route is indexed under keys that together cover every path it can match. A key is percent-encoded literal text,
// so it never contains these two markers. SKIP matches the rest of a segment. OPEN ends a key and matches anything.
const SKIP = '\0';
const OPEN = '\x01';

/** A route with more variants than this is indexed only by the parts before its first optional section. */
const MAX_VARIANTS = 16;

interface KeyedRoute {
  readonly key: string;
  readonly route: CompiledRoute;
}

/** A node in the radix tree of keys. Its route lists are in declaration order. */
interface Node {
  /** The literal text that the path must continue with. */
  readonly text: string;
  /** Indexed by the char code of the next character. */
  readonly children: readonly (Node | undefined)[];
  readonly skip: Node | undefined;
  readonly ending: readonly CompiledRoute[];
  readonly open: readonly CompiledRoute[];
}

const NONE: readonly CompiledRoute[] = [];

/** Narrows a table down to the few routes whose literal text fits a path. */
export class PathIndex {
  readonly #root: Node;

  constructor(routes: readonly CompiledRoute[]) {
    const entries = routes.flatMap((route) => keysOf(route).map((key) => ({ key, route })));
    this.#root = nodeOf(entries, 0);
  }

  /** Returns the candidates in declaration order. */
  candidates(path: string): readonly CompiledRoute[] {
    return collect(this.#root, path, 0, NONE);
  }
}

/** Narrows a table down to the routes that could generate a link to a given controller. */
export class ControllerIndex {
  /** Keyed by lower-case controller name. Routes without a fixed controller are under `''`. */
  readonly #routes = new Map<string, CompiledRoute[]>();

  constructor(routes: readonly CompiledRoute[]) {
    for (const route of routes) {
      const name = controllerIn(route.fixedValues);
      if (this.#routes.get(name)?.push(route) === undefined) this.#routes.set(name, [route]);
    }
  }

  /** Returns the candidates in declaration order. */
  candidates(values: RouteValues): readonly CompiledRoute[] {
    return union(this.#routes.get('') ?? NONE, this.#routes.get(controllerIn(values)) ?? NONE);
  }
}

function controllerIn(values: RouteValues): string {
  return routeValueText(values['@controller'])?.toLowerCase() ?? '';
}

function collect(from: Node, path: string, start: number, known: readonly CompiledRoute[]): readonly CompiledRoute[] {
  let found = known;
  let position = start;
  for (let node: Node | undefined = from; node !== undefined && path.startsWith(node.text, position); ) {
    position += node.text.length;
    found = union(found, node.open);
    if (node.skip !== undefined) {
      const slash = path.indexOf('/', position);
      found = collect(node.skip, path, slash === -1 ? path.length : slash, found);
    }
    if (position === path.length) return union(found, node.ending);
    node = node.children[path.charCodeAt(position)];
  }
  return found;
}

/** Merges two lists that are sorted by route index. A route that is in both lists appears once. */
function union(a: readonly CompiledRoute[], b: readonly CompiledRoute[]): readonly CompiledRoute[] {
  if (b.length === 0) return a;
  if (a.length === 0) return b;
  const both: CompiledRoute[] = [];
  for (let i = 0, j = 0; i < a.length || j < b.length; ) {
    const order = i === a.length ? 1 : j === b.length ? -1 : a[i]!.index - b[j]!.index;
    both.push(order <= 0 ? a[i++]! : b[j++]!);
    if (order === 0) j++;
  }
  return both;
}

function nodeOf(entries: readonly KeyedRoute[], start: number): Node {
  const first = entries[0]?.key ?? '';
  let end = start;
  while (end < first.length && first[end]! > OPEN && entries.every(({ key }) => key[end] === first[end])) end++;

  const groups = new Map<string | undefined, KeyedRoute[]>();
  for (const entry of entries) {
    const next = entry.key[end];
    if (groups.get(next)?.push(entry) === undefined) groups.set(next, [entry]);
  }
  const children: Node[] = [];
  for (const [next, group] of groups) if (next && next > OPEN) children[next.charCodeAt(0)] = nodeOf(group, end);
  const routesOf = (next: string | undefined) => groups.get(next)?.map(({ route }) => route) ?? NONE;
  const skipping = groups.get(SKIP);
  const skip = skipping && nodeOf(skipping, end + 1);
  return { text: first.slice(start, end), children, skip, ending: routesOf(undefined), open: routesOf(OPEN) };
}

function keysOf({ parts, dynamicParts }: CompiledRoute): string[] {
  const custom = new Set(dynamicParts.flatMap((part) => (part.custom ? part.name : [])));
  const keyOf = (variant: readonly Part[]) => {
    let key = '';
    for (const part of variant) {
      if (part.kind === 'optional' || (part.kind === 'param' && custom.has(part.name!))) return key + OPEN;
      const text = part.kind === 'text' ? part.text : SKIP;
      key += key.endsWith(SKIP) ? text.replace(/^[^/]+/, '') : text;
    }
    return key;
  };
  const variants = countVariants(parts) > MAX_VARIANTS ? [parts] : variantsOf(parts);
  return [...new Set(variants.map(keyOf))];
}
