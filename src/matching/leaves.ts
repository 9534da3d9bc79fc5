import type { Part, Variant } from '../pattern/pattern.js';
import { Candidate } from './candidate.js';
import { hasConditions, type Match, type MatcherEntry } from './entry.js';
import { PlainParams } from './plain-params.js';
import { compareRanks, isPlain, Rank, type Reading, readingsOf } from './segments.js';
import type { Leaf } from './tree.js';
import type { Steps } from './trie.js';

/** A route of nothing but text and whole, untyped segments. Most are, and they skip the general analysis. */
class PlainLeaf<Route> implements Leaf<Route> {
  readonly steps: Steps;
  readonly route: Route;
  readonly plain: PlainParams;

  /** Routes with the same names share one of the `readers`, which then tends to be in the processor's cache. */
  constructor(route: Route, parts: Variant, readers: Map<string, PlainParams>) {
    const steps: (string | Rank)[] = [];
    const names: string[] = [];
    for (let index = 0; index < parts.length; index++) {
      const part = parts[index]!;
      if (part.kind === 'param') names.push(part.name!);
      const isLast = index === parts.length - 1;
      steps.push(
        part.kind === 'param' ? Rank.PLAIN : isLast && part.text.endsWith('/') ? part.text.slice(0, -1) : part.text,
      );
    }
    const key = names.join('/');
    if (!readers.has(key)) readers.set(key, new PlainParams(names));
    this.route = route;
    this.steps = steps;
    this.plain = readers.get(key)!;
  }

  accept(path: string, _probe: string, bounds: Int32Array): Match<Route> {
    return { route: this.route, params: this.plain.read(path, bounds) };
  }
}

export interface LeafOptions {
  readonly strictSlash: boolean;
  /** The parts of a pattern in the letter case of the tree. */
  readonly fold: (parts: readonly Part[]) => readonly Part[];
}

/** The leaves of some routes, in the order in which those that share a node are to be asked. */
export function leavesOf<Route>(
  entries: readonly MatcherEntry<Route>[],
  { strictSlash, fold }: LeafOptions,
): Leaf<Route>[] {
  const first: Leaf<Route>[] = [];
  const later: Candidate<Route>[] = [];
  const readers = new Map<string, PlainParams>();
  for (const entry of entries) {
    const parts = fold(entry.pattern.parts);
    if (!strictSlash && !hasConditions(entry) && entry.defaults === undefined && isPlain(parts)) {
      first.push(new PlainLeaf(entry.route, parts, readers));
      continue;
    }
    for (const reading of readingsOf(parts)) {
      const isOrdered = weakness(reading) > 0 || reading.tailRanks.length > 0;
      (isOrdered ? later : first).push(new Candidate(entry, reading, strictSlash));
    }
  }
  later.sort(({ reading: a }, { reading: b }) => weakness(a) - weakness(b) || compareRanks(a.tailRanks, b.tailRanks));
  return [...first, ...later];
}

/** What is left of a wildcard that matches nothing loses to a route that is really declared there. */
function weakness({ blanks, isRemainder }: Reading): number {
  return blanks.length > 0 ? 2 : Number(isRemainder);
}
