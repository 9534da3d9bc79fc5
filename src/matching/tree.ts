import { isWildcard, Rank, type Segment } from './segments.js';

/** What hangs at the end of a path through the tree, and has the last word on whether a request matches. */
export interface Leaf<Context, Result> {
  readonly segments: readonly Segment[];
  /** `bounds` holds the start and the end of each segment that is not text. */
  accept(path: string, probe: string, bounds: Int32Array, context: Context): Result | null;
}

/** The tree while it is being built. */
class Node<L> {
  label = '';
  texts: Node<L>[] = [];
  /** By rank, and sparse. */
  dynamics: Node<L>[] = [];
  leaves: L[] = [];

  /** The node at the end of `text`. Splits an edge if the text ends or turns off in its middle. */
  follow(text: string): Node<L> {
    if (text === '') return this;
    const child = this.texts.find(({ label }) => label[0] === text[0]);
    if (child === undefined) {
      const created = new Node<L>();
      created.label = text;
      this.texts.push(created);
      return created;
    }
    let shared = 1;
    while (shared < child.label.length && child.label[shared] === text[shared]) shared++;
    if (shared < child.label.length) {
      const lower = Object.assign(new Node<L>(), child, { label: child.label.slice(shared) });
      Object.assign(child, { label: text.slice(0, shared), texts: [lower], dynamics: [], leaves: [] });
    }
    return child.follow(text.slice(shared));
  }
}

// The finished tree is one Int32Array. A node is these fields, then the characters of its label, then a table of its
// text children, indexed by character from LOWEST on. An offset of 0 means "none".
const CONSUMES = 0; // What the node reads before its label: NOTHING, one SEGMENT, or the REST of the path.
const SIBLING = 1; // The dynamic node of the next rank, to try at the same position.
const DYNAMIC = 2; // The first dynamic child.
const LEAVES = 3; // An index into #leaves.
const LOWEST = 4;
const WIDTH = 5;
const LABEL_LENGTH = 6;
const LABEL = 7;

const NOTHING = 0;
const SEGMENT = 1;
const REST = 2;
const SLASH = 47;

/**
 * A radix tree over the text of the routes and the ranks of their other segments. It knows no names, types or hosts:
 * routes of one shape share a node, and sort the rest out as leaves. Children are tried in order of precedence, so the
 * first leaf to accept is the best. No node is entered twice.
 */
export class Tree<Context, Result> {
  readonly #code: Int32Array;
  readonly #leaves: (readonly Leaf<Context, Result>[])[] = [[]];
  readonly #bounds: Int32Array;
  /** The ways not yet tried, three numbers each: node, position, and how many bounds were set. */
  readonly #untried: Int32Array;

  /** Leaves that end at the same node are asked in the order given. */
  constructor(leaves: readonly Leaf<Context, Result>[]) {
    const root = new Node<Leaf<Context, Result>>();
    let depth = 0;
    for (const leaf of leaves) {
      let node = root;
      let text = '';
      for (const { rank, parts } of leaf.segments) {
        text += '/';
        if (rank === Rank.TEXT) {
          for (const part of parts) if (part.kind === 'text') text += part.text;
        } else {
          node = node.follow(text).dynamics[rank] ??= new Node();
          text = '';
        }
      }
      node.follow(text).leaves.push(leaf);
      depth = Math.max(depth, leaf.segments.length);
    }
    const code: number[] = [];
    this.#emit(code, root, NOTHING, '');
    this.#code = Int32Array.from(code);
    this.#bounds = new Int32Array(depth * 2);
    this.#untried = new Int32Array(depth * 3);
  }

  #emit(code: number[], start: Node<Leaf<Context, Result>>, consumes: number, lead: string): number {
    let node = start;
    let label = lead;
    while (node.texts.length === 1 && node.dynamics.length === 0 && node.leaves.length === 0) {
      node = node.texts[0]!;
      label += node.label;
    }
    const firsts = node.texts.map((child) => child.label.charCodeAt(0));
    const lowest = firsts.length > 0 ? Math.min(...firsts) : 0;
    const width = firsts.length > 0 ? Math.max(...firsts) - lowest + 1 : 0;
    const leaves = node.leaves.length > 0 ? this.#leaves.push(node.leaves) - 1 : 0;

    const at = code.length;
    code.push(consumes, 0, 0, leaves, lowest, width, label.length);
    for (let index = 0; index < label.length; index++) code.push(label.charCodeAt(index));
    const table = code.length;
    for (let index = 0; index < width; index++) code.push(0);

    node.texts.forEach((child, index) => {
      code[table + firsts[index]! - lowest] = this.#emit(code, child, NOTHING, child.label.slice(1));
    });
    let link = at + DYNAMIC;
    node.dynamics.forEach((child, rank) => {
      const childAt = this.#emit(code, child, isWildcard(rank as Rank) ? REST : SEGMENT, '');
      code[link] = childAt;
      link = childAt + SIBLING;
    });
    return at;
  }

  /** Walks `probe`, the path in the tree's letter case, without its trailing slash. */
  find(path: string, probe: string, context: Context): Result | null {
    const code = this.#code;
    const bounds = this.#bounds;
    const untried = this.#untried;
    const end = probe.charCodeAt(probe.length - 1) === SLASH ? probe.length - 1 : probe.length;
    let node = 0;
    let position = 0;
    let bound = 0;
    let top = 0;

    for (;;) {
      attempt: {
        const consumes = code[node + CONSUMES]!;
        if (consumes !== NOTHING) {
          const sibling = code[node + SIBLING]!;
          if (sibling !== 0) {
            untried[top++] = sibling;
            untried[top++] = position;
            untried[top++] = bound;
          }
          const start = position;
          if (consumes === REST) position = end;
          else {
            while (position < end && probe.charCodeAt(position) !== SLASH) position++;
            if (position === start) break attempt;
          }
          bounds[bound++] = start;
          bounds[bound++] = position;
        }

        let at = node + LABEL;
        const table = at + code[node + LABEL_LENGTH]!;
        if (position + table - at > end) break attempt;
        while (at < table) if (probe.charCodeAt(position++) !== code[at++]) break attempt;

        const dynamic = code[node + DYNAMIC]!;
        if (position === end) {
          const leaves = this.#leaves[code[node + LEAVES]!]!;
          for (let index = 0; index < leaves.length; index++) {
            const result = leaves[index]!.accept(path, probe, bounds, context);
            if (result !== null) return result;
          }
        } else {
          const slot = probe.charCodeAt(position) - code[node + LOWEST]!;
          const child = slot >= 0 && slot < code[node + WIDTH]! ? code[table + slot]! : 0;
          if (child !== 0) {
            if (dynamic !== 0) {
              untried[top++] = dynamic;
              untried[top++] = position;
              untried[top++] = bound;
            }
            node = child;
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
}
