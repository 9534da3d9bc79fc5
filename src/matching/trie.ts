import type { Rank } from './segments.js';

/** A route's key in the tree: literal text, including its slashes, and the rank of each dynamic segment. */
export type TreeKey = readonly (string | Rank)[];

/** A node of the radix tree under construction. `Tree` packs the finished trie into a buffer for lookups. */
export class TrieNode<Leaf> {
  label: string;
  literalChildren: TrieNode<Leaf>[] | undefined;
  /** A sparse array, indexed by rank. */
  dynamicChildren: TrieNode<Leaf>[] | undefined;
  leaves: Leaf[] | undefined;

  constructor(label = '') {
    this.label = label;
  }

  insert(key: TreeKey, leaf: Leaf): void {
    const end = key.reduce<TrieNode<Leaf>>(
      (node, part) =>
        typeof part === 'string' ? node.#insertText(part) : ((node.dynamicChildren ??= [])[part] ??= new TrieNode()),
      this,
    );
    (end.leaves ??= []).push(leaf);
  }

  /** Returns the node for `text`, creating it if needed. Splits an edge if the text ends or diverges inside it. */
  #insertText(text: string): TrieNode<Leaf> {
    if (text === '') return this;
    const literalChildren = (this.literalChildren ??= []);
    const first = text.charCodeAt(0);
    let index = 0;
    while (index < literalChildren.length && literalChildren[index]!.label.charCodeAt(0) !== first) index++;
    const child = literalChildren[index];
    if (child === undefined) return (literalChildren[index] = new TrieNode(text));
    if (text.startsWith(child.label)) return child.#insertText(text.slice(child.label.length));

    let shared = 1;
    while (child.label.charCodeAt(shared) === text.charCodeAt(shared)) shared++;
    const fork = (literalChildren[index] = new TrieNode<Leaf>(text.slice(0, shared)));
    child.label = child.label.slice(shared);
    fork.literalChildren = [child];
    return fork.#insertText(text.slice(shared));
  }
}
