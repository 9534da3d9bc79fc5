import type { Rank } from './segments.js';

/** A way through the tree: texts, with their slashes, and between them the ranks of the segments that are not text. */
export type Steps = readonly (string | Rank)[];

/** The radix tree while it is being built. `Tree` packs it for walking. */
export class TrieNode<Leaf> {
  label: string;
  texts: TrieNode<Leaf>[] | undefined;
  /** By rank, and sparse. */
  dynamics: TrieNode<Leaf>[] | undefined;
  leaves: Leaf[] | undefined;

  constructor(label = '') {
    this.label = label;
  }

  insert(steps: Steps, leaf: Leaf): void {
    const end = steps.reduce<TrieNode<Leaf>>(
      (node, step) =>
        typeof step === 'string' ? node.#follow(step) : ((node.dynamics ??= [])[step] ??= new TrieNode()),
      this,
    );
    (end.leaves ??= []).push(leaf);
  }

  /** The node at the end of `text`. Splits an edge if the text ends or turns off in its middle. */
  #follow(text: string): TrieNode<Leaf> {
    if (text === '') return this;
    const texts = (this.texts ??= []);
    const first = text.charCodeAt(0);
    let index = 0;
    while (index < texts.length && texts[index]!.label.charCodeAt(0) !== first) index++;
    const child = texts[index];
    if (child === undefined) return (texts[index] = new TrieNode(text));
    if (text.startsWith(child.label)) return child.#follow(text.slice(child.label.length));

    let shared = 1;
    while (child.label.charCodeAt(shared) === text.charCodeAt(shared)) shared++;
    const fork = (texts[index] = new TrieNode<Leaf>(text.slice(0, shared)));
    child.label = child.label.slice(shared);
    fork.texts = [child];
    return fork.#follow(text.slice(shared));
  }
}
