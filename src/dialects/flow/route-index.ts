import { countVariants, type Part, variantsOf } from '../../pattern/pattern.js';
import type { CompiledRoute } from './compiled-route.js';
import { type RouteValues, routeValueText } from './values.js';

// Each route is filed under keys that all of its paths fit. A key is literal text, which is escaped and so holds
// neither of these two marks. SKIP stands for the rest of a segment, and OPEN, which ends a key, for anything at all.
const SKIP = '\0';
const OPEN = '\x01';

/** A route with more readings than this is filed under what comes before its first optional section. */
const MAX_READINGS = 16;

interface Filed {
  readonly key: string;
  readonly route: CompiledRoute;
}

/** A node of a radix tree of keys. The lists of routes are in the order of their declaration. */
interface Node {
  /** What the path has to go on with. */
  readonly text: string;
  /** By the code of the next character. */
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
    const filed = routes.flatMap((route) => keysOf(route).map((key) => ({ key, route })));
    this.#root = nodeOf(filed, 0);
  }

  /** In the order of their declaration. */
  candidates(path: string): readonly CompiledRoute[] {
    return collect(this.#root, path, 0, NONE);
  }
}

/** Narrows a table down to the routes that could write a link to a controller. */
export class ControllerIndex {
  /** Under `''` are the routes that name no controller. */
  readonly #routes = new Map<string, CompiledRoute[]>();

  constructor(routes: readonly CompiledRoute[]) {
    for (const route of routes) {
      const name = controllerIn(route.fixedValues);
      if (this.#routes.get(name)?.push(route) === undefined) this.#routes.set(name, [route]);
    }
  }

  /** In the order of their declaration. */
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

function nodeOf(filed: readonly Filed[], start: number): Node {
  const first = filed[0]?.key ?? '';
  let end = start;
  while (end < first.length && first[end]! > OPEN && filed.every(({ key }) => key[end] === first[end])) end++;

  const groups = new Map<string | undefined, Filed[]>();
  for (const one of filed) {
    const next = one.key[end];
    if (groups.get(next)?.push(one) === undefined) groups.set(next, [one]);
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
  const keyOf = (reading: readonly Part[]) => {
    let key = '';
    for (const part of reading) {
      if (part.kind === 'optional' || (part.kind === 'param' && custom.has(part.name!))) return key + OPEN;
      const text = part.kind === 'text' ? part.text : SKIP;
      key += key.endsWith(SKIP) ? text.replace(/^[^/]+/, '') : text;
    }
    return key;
  };
  const readings = countVariants(parts) > MAX_READINGS ? [parts] : variantsOf(parts);
  return [...new Set(readings.map(keyOf))];
}
