import type { Part, Variant } from '../pattern/pattern.js';
import { Candidate } from './candidate.js';
import { hasConditions, type Match, type MatcherEntry } from './entry.js';
import { PlainParams } from './plain-params.js';
import { compareRanks, isPlain, Rank, type SegmentedVariant, segmentedVariantsOf } from './segments.js';
import type { Leaf } from './tree.js';
import type { TreeKey } from './trie.js';

/**
 * Fast path for a route that has only literal text and untyped parameters that each fill a segment. Most routes
 * qualify, and skip the general analysis that a `Candidate` needs.
 */
class PlainLeaf<Route> implements Leaf<Route> {
  readonly key: TreeKey;
  readonly route: Route;
  readonly plainParams: PlainParams;

  /** Routes with the same parameter names share one of the `readers`, so it tends to stay in the CPU cache. */
  constructor(route: Route, parts: Variant, readers: Map<string, PlainParams>) {
    const key: (string | Rank)[] = [];
    const names: string[] = [];
    for (let index = 0; index < parts.length; index++) {
      const part = parts[index]!;
      if (part.kind === 'param') names.push(part.name!);
      const isLast = index === parts.length - 1;
      key.push(
        part.kind === 'param' ? Rank.PLAIN : isLast && part.text.endsWith('/') ? part.text.slice(0, -1) : part.text,
      );
    }
    const namesKey = names.join('/');
    if (!readers.has(namesKey)) readers.set(namesKey, new PlainParams(names));
    this.route = route;
    this.key = key;
    this.plainParams = readers.get(namesKey)!;
  }

  accept(path: string, _foldedPath: string, bounds: Int32Array): Match<Route> {
    return { route: this.route, params: this.plainParams.read(path, bounds) };
  }
}

export interface LeafOptions {
  readonly strictSlash: boolean;
  /** Converts a pattern's literal text to the letter case that the tree uses. */
  readonly fold: (parts: readonly Part[]) => readonly Part[];
}

/** Builds the leaves for the entries. Leaves that share a tree node are tried in the returned order. */
export function buildLeaves<Route>(
  entries: readonly MatcherEntry<Route>[],
  { strictSlash, fold }: LeafOptions,
): Leaf<Route>[] {
  const inOrder: Leaf<Route>[] = [];
  const ranked: Candidate<Route>[] = [];
  const readers = new Map<string, PlainParams>();
  for (const entry of entries) {
    const parts = fold(entry.pattern.parts);
    if (!strictSlash && !hasConditions(entry) && entry.defaults === undefined && isPlain(parts)) {
      inOrder.push(new PlainLeaf(entry.route, parts, readers));
      continue;
    }
    for (const segmented of segmentedVariantsOf(parts)) {
      const needsSorting = penalty(segmented) > 0 || segmented.tailRanks.length > 0;
      (needsSorting ? ranked : inOrder).push(new Candidate(entry, segmented, strictSlash));
    }
  }
  ranked.sort(
    ({ segmented: a }, { segmented: b }) => penalty(a) - penalty(b) || compareRanks(a.tailRanks, b.tailRanks),
  );
  return [...inOrder, ...ranked];
}

/**
 * Lower wins. A route that matches only because its wildcard is absent or empty loses to a route that is declared for
 * exactly that path.
 */
function penalty({ emptyParams, omitsCatchAll }: SegmentedVariant): number {
  return emptyParams.length > 0 ? 2 : Number(omitsCatchAll);
}
