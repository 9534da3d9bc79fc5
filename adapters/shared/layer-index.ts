import { ANY_SEGMENT, type LeadingSegments } from './leading-segments.js';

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
  readonly #layers: readonly Layer[];
  readonly #root = createNode();

  constructor(stack: readonly Layer[], leadingSegmentsOf: (layer: Layer) => LeadingSegments) {
    this.#layers = [...stack];
    for (const [position, layer] of stack.entries()) {
      leadingSegmentsOf(layer).reduce(childOf, this.#root).positions.push(position);
    }
  }

  get size(): number {
    return this.#layers.length;
  }

  /** Whether the stack still has the same layers from position `start` up to, but not including, `end`. */
  isCurrent(stack: readonly Layer[], start: number, end: number): boolean {
    const layers = this.#layers;
    for (let position = start; position < end; position++) if (stack[position] !== layers[position]) return false;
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
