import type { Match, MatchContext } from './entry.js';
import type { PlainParams } from './plain-params.js';
import { isWildcard, type Rank } from './segments.js';
import { type Steps, TrieNode } from './trie.js';

/** What hangs at the end of a way through the tree, and has the last word on whether a request matches. */
export interface Leaf<Route> {
  readonly steps: Steps;
  readonly route: Route;
  /** Present if it has nothing to check, as with most routes. The tree then answers by itself. */
  readonly plain: PlainParams | undefined;
  /** `bounds` holds the start and the end of each segment that is not text. */
  accept(path: string, probe: string, bounds: Int32Array, context: MatchContext): Match<Route> | null;
}

// A lookup spends most of its time waiting for memory, so the tree is packed into one buffer, each node next to its
// children, and a plain route is found without touching any object of its own. The buffer is read as words and as
// bytes. A node is these words, where an offset or an index of 0 means "none":
const HEAD = 0; // Two bits of what the node CONSUMES before its label, and above them the length of the label.
const SIBLING = 1; // The dynamic node of the next rank, to try at the same position.
const DYNAMIC = 2; // The first dynamic child.
const LEAF = 3; // An index into #leaves and #firsts.
// Then these bytes: the label; the lowest first character of its text children, and the width of a table that gives for
// each character from there on the number of its child. Those children's offsets are the words before the node.
const BYTES = 4 * 4;

const CONSUMES = 0b11;
const NOTHING = 0;
const SEGMENT = 1;
const REST = 2;

const SLASH = 47;

/**
 * A radix tree over the text of the routes and the ranks of their other segments. It knows no types or hosts: routes of
 * one shape share a node, and sort the rest out as leaves. Children are tried in order of precedence, so the first leaf
 * to accept is the best. No node is entered twice.
 */
export class Tree<Route> {
  readonly #words: Int32Array;
  readonly #bytes: Uint8Array;
  readonly #root: number;
  readonly #leaves: (readonly Leaf<Route>[])[] = [[]];
  /** Two for each index: the `route` and the `plain` of the first leaf. */
  readonly #firsts: unknown[] = [undefined, undefined];
  readonly #bounds: Int32Array;
  /** The ways not yet tried, three numbers each: node, position, and how many bounds were set. */
  readonly #untried: Int32Array;

  /** Leaves that end at the same node are asked in the order given. Their texts are ASCII. */
  constructor(leaves: readonly Leaf<Route>[]) {
    const trie = new TrieNode<Leaf<Route>>();
    let longest = 0;
    for (const leaf of leaves) {
      trie.insert(leaf.steps, leaf);
      longest = Math.max(
        longest,
        leaf.steps.reduce<number>((sum, step) => sum + (typeof step === 'string' ? step.length : 1), 0),
      );
    }
    const packer = new Packer<Leaf<Route>>((found) => {
      this.#firsts.push(found[0]!.route, found[0]!.plain);
      return this.#leaves.push(found) - 1;
    });
    this.#root = packer.pack(trie, NOTHING, '');
    this.#bytes = packer.finish();
    this.#words = new Int32Array(this.#bytes.buffer);
    this.#bounds = new Int32Array(longest * 2);
    this.#untried = new Int32Array(longest * 3);
  }

  /** Walks `probe`, which is the path in the tree's letter case, up to any trailing slash. */
  find(path: string, probe: string, context: MatchContext): Match<Route> | null {
    const words = this.#words;
    const bytes = this.#bytes;
    const bounds = this.#bounds;
    const untried = this.#untried;
    const end = probe.length > 0 && probe.charCodeAt(probe.length - 1) === SLASH ? probe.length - 1 : probe.length;
    let node = this.#root;
    let position = 0;
    let bound = 0;
    let top = 0;

    for (;;) {
      attempt: {
        const head = words[node + HEAD]!;
        if ((head & CONSUMES) !== NOTHING) {
          const sibling = words[node + SIBLING]!;
          if (sibling !== 0) {
            untried[top++] = sibling;
            untried[top++] = position;
            untried[top++] = bound;
          }
          const start = position;
          position = (head & CONSUMES) === REST ? -1 : probe.indexOf('/', start);
          if (position === -1) position = end;
          if (position === start && (head & CONSUMES) === SEGMENT) break attempt;
          bounds[bound++] = start;
          bounds[bound++] = position;
        }

        let at = node * 4 + BYTES;
        const labelEnd = position + (head >> 2);
        if (labelEnd > end) break attempt;
        while (position < labelEnd) if (probe.charCodeAt(position++) !== bytes[at++]) break attempt;

        const dynamic = words[node + DYNAMIC]!;
        if (position === end) {
          const match = this.#accept(words[node + LEAF]!, path, probe, context);
          if (match !== null) return match;
        } else {
          const slot = probe.charCodeAt(position) - bytes[at]!;
          const child = slot >= 0 && slot < bytes[at + 1]! ? bytes[at + 2 + slot]! : 0;
          if (child !== 0) {
            if (dynamic !== 0) {
              untried[top++] = dynamic;
              untried[top++] = position;
              untried[top++] = bound;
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
      bound = untried[--top]!;
      position = untried[--top]!;
      node = untried[--top]!;
    }
  }

  #accept(index: number, path: string, probe: string, context: MatchContext): Match<Route> | null {
    const bounds = this.#bounds;
    const plain = this.#firsts[index * 2 + 1] as PlainParams | undefined;
    if (plain !== undefined) return { route: this.#firsts[index * 2] as Route, params: plain.read(path, bounds) };
    for (const leaf of this.#leaves[index]!) {
      const match = leaf.accept(path, probe, bounds, context);
      if (match !== null) return match;
    }
    return null;
  }
}

/** Writes the layout described above. */
class Packer<Item> {
  readonly #indexOf: (leaves: Item[]) => number;
  #bytes = new Uint8Array(1024);
  #words = new Int32Array(this.#bytes.buffer);
  /** In words. The first stays empty, so that no node has the offset 0. */
  #size = 1;

  constructor(indexOf: (leaves: Item[]) => number) {
    this.#indexOf = indexOf;
  }

  /** Gives the offset of the node. A run of nodes that offers no choice becomes one. */
  pack(first: TrieNode<Item>, consumes: number, lead: string): number {
    let node = first;
    let label = lead;
    while (node.texts?.length === 1 && node.dynamics === undefined && node.leaves === undefined) {
      node = node.texts[0]!;
      label += node.label;
    }
    const { texts = [], dynamics, leaves } = node;
    let lowest = 127;
    let highest = 0;
    for (const child of texts) {
      lowest = Math.min(lowest, child.label.charCodeAt(0));
      highest = Math.max(highest, child.label.charCodeAt(0));
    }
    const width = Math.max(0, highest - lowest + 1);
    const offset = this.#reserve(texts.length + ((BYTES + label.length + 2 + width + 3) >> 2)) + texts.length;

    this.#words[offset + HEAD] = (label.length << 2) | consumes;
    this.#words[offset + LEAF] = leaves ? this.#indexOf(leaves) : 0;
    let at = offset * 4 + BYTES;
    for (let index = 0; index < label.length; index++) this.#bytes[at++] = label.charCodeAt(index);
    this.#bytes[at++] = lowest;
    this.#bytes[at++] = width;

    // Packing a child can replace the buffer, so each offset is stored only after that.
    let link = offset + DYNAMIC;
    dynamics?.forEach((child, rank) => {
      const childOffset = this.pack(child, isWildcard(rank as Rank) ? REST : SEGMENT, '');
      this.#words[link] = childOffset;
      link = childOffset + SIBLING;
    });
    texts.forEach((child, index) => {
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
