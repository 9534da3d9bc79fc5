import { ANY_SEGMENT, type LeadingSegments } from './leading-segments.js';

/** How to read one host's layers. */
export interface LayerReader<Layer> {
  /** The object that the layer matches with. When the host recompiles a layer's path, this is a new object. */
  matcherOf(layer: Layer): unknown;
  leadingSegmentsOf(layer: Layer): LeadingSegments;
}

interface TrieNode {
  /** The positions of the layers whose leading segments end here. */
  readonly positions: number[];
  readonly children: Map<string, TrieNode>;
  anyChild: TrieNode | undefined;
}

/** Paths that the trie cannot judge: some versions of path-to-regexp take `?` and `#` for the end of a segment. */
const UNUSUAL_PATH = /^(?!\/)|[?#]/;

/**
 * A snapshot of a host router's `stack` that tells which layers could match a path. The host's own matcher still
 * decides. Apps edit the stack in place, so a caller must check with `isCurrent` each layer that it skips.
 */
export class LayerIndex<Layer> {
  readonly #reader: LayerReader<Layer>;
  readonly #layers: readonly Layer[];
  readonly #matchers: readonly unknown[];
  readonly #root = createNode();

  constructor(stack: readonly Layer[], reader: LayerReader<Layer>) {
    this.#reader = reader;
    this.#layers = [...stack];
    this.#matchers = stack.map((layer) => reader.matcherOf(layer));
    for (const [position, layer] of stack.entries()) {
      reader.leadingSegmentsOf(layer).reduce(childOf, this.#root).positions.push(position);
    }
  }

  get size(): number {
    return this.#layers.length;
  }

  /** Whether the stack still has the same layers, with the same matchers, from `start` up to but not including `end`. */
  isCurrent(stack: readonly Layer[], start: number, end: number): boolean {
    const layers = this.#layers;
    const matchers = this.#matchers;
    const reader = this.#reader;
    for (let position = start; position < end; position++) {
      const layer = stack[position]!;
      if (layer !== layers[position] || reader.matcherOf(layer) !== matchers[position]) return false;
    }
    return true;
  }

  /** The positions of the layers that could match the path, in ascending order. */
  candidates(path: string): number[] {
    if (typeof path !== 'string' || UNUSUAL_PATH.test(path)) return [...this.#layers.keys()];
    const positions: number[] = [];
    collect(this.#root, path.toLowerCase(), 0, positions);
    return positions;
  }
}

function createNode(): TrieNode {
  return { positions: [], children: new Map(), anyChild: undefined };
}

function childOf(node: TrieNode, segment: string): TrieNode {
  if (segment === ANY_SEGMENT) return (node.anyChild ??= createNode());
  if (!node.children.has(segment)) node.children.set(segment, createNode());
  return node.children.get(segment)!;
}

function collect(node: TrieNode, path: string, start: number, positions: number[]): void {
  for (const position of node.positions) insertSorted(positions, position);
  if (start > path.length) return;
  const slash = path.indexOf('/', start);
  const end = slash === -1 ? path.length : slash;
  const child = node.children.size > 0 ? node.children.get(path.slice(start, end)) : undefined;
  if (child) collect(child, path, end + 1, positions);
  if (node.anyChild) collect(node.anyChild, path, end + 1, positions);
}

/** The list is short and nearly sorted already, where this is much faster than `sort`. */
function insertSorted(list: number[], value: number): void {
  let at = list.length;
  for (; at > 0 && list[at - 1]! > value; at--) list[at] = list[at - 1]!;
  list[at] = value;
}
