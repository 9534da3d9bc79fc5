import type { Match, MatchContext } from './entry.js';
import type { PlainParams } from './plain-params.js';
import { isWildcard, type Rank } from './segments.js';
import { type TreeKey, TrieNode } from './trie.js';

/** A route stored at a tree node. When a path ends at that node, the leaf makes the final decision on the match. */
export interface Leaf<Route> {
  readonly key: TreeKey;
  readonly route: Route;
  /** Fast path, set if the leaf has nothing to check, as for most routes. The tree then skips `accept`. */
  readonly plainParams: PlainParams | undefined;
  /**
   * Returns the match, or `null` to reject the request. `bounds` holds the start and end offset of each dynamic
   * (non-literal) segment.
   */
  accept(path: string, foldedPath: string, bounds: Int32Array, context: MatchContext): Match<Route> | null;
}

// Lookups are bound by memory latency, so the tree is packed into one buffer with each node next to its children, and a
// plain route is matched without dereferencing any per-route object. The buffer is read both as 32-bit words and as
// bytes. A node starts with these words, where an offset or index of 0 means "none":
const HEAD = 0; // Low two bits: what the node CONSUMES before its label. Remaining bits: the label's length.
const SIBLING = 1; // Offset of the dynamic node with the next rank, to try at the same position.
const DYNAMIC = 2; // Offset of the first dynamic child.
const LEAF = 3; // Index into #leaves and #firstLeaves.
// Bytes follow the words: the label, the lowest first character among the literal children, the width of a lookup
// table, and the table itself. The table maps each character, counted from the lowest, to a 1-based child number. The
// offset of child N is stored N words before the node.
const HEADER_BYTES = 4 * 4;

const CONSUMES = 0b11;
const NOTHING = 0;
const SEGMENT = 1;
const REST = 2;

const SLASH = 47;

/**
 * A radix tree keyed by the routes' literal text and the ranks of their dynamic segments. The tree ignores parameter
 * types and hosts: routes with the same shape share a node, and their leaves check the rest. Children are tried in
 * order of precedence, so the first leaf that accepts is the best match. A lookup visits each node at most once.
 */
export class Tree<Route> {
  readonly #words: Int32Array;
  readonly #bytes: Uint8Array;
  readonly #root: number;
  readonly #leaves: (readonly Leaf<Route>[])[] = [[]];
  /** Two slots per index of #leaves: the first leaf's `route` and its `plainParams`. */
  readonly #firstLeaves: unknown[] = [undefined, undefined];
  readonly #bounds: Int32Array;
  /** The backtracking stack. Each frame is three numbers: node, position, and the number of bounds set so far. */
  readonly #stack: Int32Array;

  /** Leaves that end at the same node are tried in the given order. The literal text in their keys must be ASCII. */
  constructor(leaves: readonly Leaf<Route>[]) {
    const trie = new TrieNode<Leaf<Route>>();
    let longest = 0;
    for (const leaf of leaves) {
      trie.insert(leaf.key, leaf);
      longest = Math.max(
        longest,
        leaf.key.reduce<number>((sum, part) => sum + (typeof part === 'string' ? part.length : 1), 0),
      );
    }
    const packer = new Packer<Leaf<Route>>((nodeLeaves) => {
      this.#firstLeaves.push(nodeLeaves[0]!.route, nodeLeaves[0]!.plainParams);
      return this.#leaves.push(nodeLeaves) - 1;
    });
    this.#root = packer.pack(trie, NOTHING, '');
    this.#bytes = packer.finish();
    this.#words = new Int32Array(this.#bytes.buffer);
    this.#bounds = new Int32Array(longest * 2);
    this.#stack = new Int32Array(longest * 3);
  }

  /** Looks up `foldedPath`, which is `path` in the tree's letter case. The walk stops before a trailing slash. */
  find(path: string, foldedPath: string, context: MatchContext): Match<Route> | null {
    const words = this.#words;
    const bytes = this.#bytes;
    const bounds = this.#bounds;
    const stack = this.#stack;
    const end =
      foldedPath.length > 0 && foldedPath.charCodeAt(foldedPath.length - 1) === SLASH
        ? foldedPath.length - 1
        : foldedPath.length;
    let node = this.#root;
    let position = 0;
    let boundCount = 0;
    let top = 0;

    for (;;) {
      attempt: {
        const head = words[node + HEAD]!;
        if ((head & CONSUMES) !== NOTHING) {
          const sibling = words[node + SIBLING]!;
          if (sibling !== 0) {
            stack[top++] = sibling;
            stack[top++] = position;
            stack[top++] = boundCount;
          }
          const start = position;
          position = (head & CONSUMES) === REST ? -1 : foldedPath.indexOf('/', start);
          if (position === -1) position = end;
          if (position === start && (head & CONSUMES) === SEGMENT) break attempt;
          bounds[boundCount++] = start;
          bounds[boundCount++] = position;
        }

        let at = node * 4 + HEADER_BYTES;
        const labelEnd = position + (head >> 2);
        if (labelEnd > end) break attempt;
        while (position < labelEnd) if (foldedPath.charCodeAt(position++) !== bytes[at++]) break attempt;

        const dynamic = words[node + DYNAMIC]!;
        if (position === end) {
          const match = this.#accept(words[node + LEAF]!, path, foldedPath, context);
          if (match !== null) return match;
        } else {
          const slot = foldedPath.charCodeAt(position) - bytes[at]!;
          const child = slot >= 0 && slot < bytes[at + 1]! ? bytes[at + 2 + slot]! : 0;
          if (child !== 0) {
            if (dynamic !== 0) {
              stack[top++] = dynamic;
              stack[top++] = position;
              stack[top++] = boundCount;
            }
            node = words[node - child]!;
            position++;
            continue;
          }
        }
        if (dynamic !== 0) {
          node = dynamic;
          continue;
        }
      }

      if (top === 0) return null;
      boundCount = stack[--top]!;
      position = stack[--top]!;
      node = stack[--top]!;
    }
  }

  #accept(index: number, path: string, foldedPath: string, context: MatchContext): Match<Route> | null {
    const bounds = this.#bounds;
    const plainParams = this.#firstLeaves[index * 2 + 1] as PlainParams | undefined;
    if (plainParams !== undefined) {
      return { route: this.#firstLeaves[index * 2] as Route, params: plainParams.read(path, bounds) };
    }
    for (const leaf of this.#leaves[index]!) {
      const match = leaf.accept(path, foldedPath, bounds, context);
      if (match !== null) return match;
    }
    return null;
  }
}

/** Serializes a trie into the buffer layout described at the top of this file. */
class Packer<Item> {
  readonly #indexOf: (leaves: Item[]) => number;
  #bytes = new Uint8Array(1024);
  #words = new Int32Array(this.#bytes.buffer);
  /** The used size in words. Word 0 is reserved, so that no node has offset 0. */
  #size = 1;

  constructor(indexOf: (leaves: Item[]) => number) {
    this.#indexOf = indexOf;
  }

  /**
   * Writes a node and its subtree, and returns the node's offset. A chain of nodes that each have one literal child and
   * nothing else is merged into one node.
   */
  pack(first: TrieNode<Item>, consumes: number, labelPrefix: string): number {
    let node = first;
    let label = labelPrefix;
    while (node.literalChildren?.length === 1 && node.dynamicChildren === undefined && node.leaves === undefined) {
      node = node.literalChildren[0]!;
      label += node.label;
    }
    const { literalChildren = [], dynamicChildren, leaves } = node;
    let lowest = 127;
    let highest = 0;
    for (const child of literalChildren) {
      lowest = Math.min(lowest, child.label.charCodeAt(0));
      highest = Math.max(highest, child.label.charCodeAt(0));
    }
    const width = Math.max(0, highest - lowest + 1);
    const offset =
      this.#reserve(literalChildren.length + ((HEADER_BYTES + label.length + 2 + width + 3) >> 2)) +
      literalChildren.length;

    this.#words[offset + HEAD] = (label.length << 2) | consumes;
    this.#words[offset + LEAF] = leaves ? this.#indexOf(leaves) : 0;
    let at = offset * 4 + HEADER_BYTES;
    for (let index = 0; index < label.length; index++) this.#bytes[at++] = label.charCodeAt(index);
    this.#bytes[at++] = lowest;
    this.#bytes[at++] = width;

    // Packing a child can reallocate the buffer, so read `this.#words` only after `pack` has returned.
    let link = offset + DYNAMIC;
    dynamicChildren?.forEach((child, rank) => {
      const childOffset = this.pack(child, isWildcard(rank as Rank) ? REST : SEGMENT, '');
      this.#words[link] = childOffset;
      link = childOffset + SIBLING;
    });
    literalChildren.forEach((child, index) => {
      const childOffset = this.pack(child, NOTHING, child.label.slice(1));
      this.#words[offset - index - 1] = childOffset;
      this.#bytes[at + child.label.charCodeAt(0) - lowest] = index + 1;
    });
    return offset;
  }

  finish(): Uint8Array {
    return this.#bytes.slice(0, this.#size * 4);
  }

  #reserve(words: number): number {
    this.#size += words;
    if (this.#size > this.#words.length) {
      const larger = new Uint8Array(this.#size * 8);
      larger.set(this.#bytes);
      this.#bytes = larger;
      this.#words = new Int32Array(larger.buffer);
    }
    return this.#size - words;
  }
}
