import { literalTextOf, type Param, paramsOf } from '../pattern/pattern.js';
import { createMatch, type Match, type MatchContext, type MatcherEntry, matchConditions } from './entry.js';
import { isWildcard, Rank, type SegmentedVariant } from './segments.js';
import { Sequence } from './sequence.js';
import type { Leaf } from './tree.js';
import type { TreeKey } from './trie.js';
import { type Params, readValue, repeatedNames, storeValue } from './values.js';

/** A segment that contains parameters. `sequence` is undefined if a single parameter fills the whole segment. */
interface DynamicSegment {
  readonly params: readonly Param[];
  readonly sequence: Sequence | undefined;
}

/**
 * The general-purpose leaf, for one `SegmentedVariant` of one route. Once the tree has matched the shape of the path,
 * the candidate checks the trailing slash, the route's conditions and the parameter types, and extracts the values.
 */
export class Candidate<Route> implements Leaf<Route> {
  readonly key: TreeKey;
  readonly route: Route;
  readonly plainParams = undefined;
  readonly entry: MatcherEntry<Route>;
  readonly segmented: SegmentedVariant;
  readonly #dynamicSegments: readonly DynamicSegment[];
  readonly #repeatedNames: ReadonlySet<string | undefined>;
  /** `true` if the path must end in a slash, `false` if it must not, and `undefined` if either is accepted. */
  readonly #trailingSlash: boolean | undefined;
  /** Whether a trailing slash belongs to the last parameter's value. */
  readonly #keepsSlash: boolean;

  constructor(entry: MatcherEntry<Route>, segmented: SegmentedVariant, strictSlash: boolean) {
    const { segments, trailingSlash, emptyParams } = segmented;
    const dynamic = segments.filter(({ rank }) => rank !== Rank.TEXT);
    const last = dynamic.at(-1);
    const lastPart = last && isWildcard(last.rank) ? last.parts.at(-1) : undefined;
    const endsInWildcard = lastPart?.kind === 'param' && lastPart.spans && !trailingSlash;

    this.key = segments.flatMap(({ rank, parts }) => (rank === Rank.TEXT ? `/${literalTextOf(parts)}` : ['/', rank]));
    this.route = entry.route;
    this.entry = entry;
    this.segmented = segmented;
    this.#dynamicSegments = dynamic.map(({ parts }) => ({
      params: paramsOf(parts),
      sequence: parts.length > 1 ? new Sequence(parts) : undefined,
    }));
    this.#repeatedNames = repeatedNames(paramsOf(entry.pattern.parts));
    this.#keepsSlash = endsInWildcard && (strictSlash || lastPart.raw);
    const isExact = emptyParams.length > 0 || (strictSlash && segments.length > 0 && !endsInWildcard);
    this.#trailingSlash = isExact ? trailingSlash : undefined;
  }

  accept(path: string, foldedPath: string, bounds: Int32Array, context: MatchContext): Match<Route> | null {
    if (this.#trailingSlash !== undefined && this.#trailingSlash !== path.endsWith('/')) return null;
    const params = matchConditions(this.entry, path, context);
    if (params === null) return null;

    const last = this.#dynamicSegments.length - 1;
    const endOf = (index: number): number =>
      this.#keepsSlash && index === last ? path.length : bounds[index * 2 + 1]!;
    // Run the cheap literal check on later segments before any backtracking search. A pattern with optional sections
    // has many candidates, and most of them fail only in a late segment.
    for (let index = 1; index <= last; index++) {
      if (this.#dynamicSegments[index]!.sequence?.mayMatch(foldedPath, bounds[index * 2]!, endOf(index)) === false) {
        return null;
      }
    }

    const captures: { param: Param; raw: string; value: unknown }[] = [];
    for (let index = 0; index <= last; index++) {
      const segment = this.#dynamicSegments[index]!;
      const start = bounds[index * 2]!;
      const end = endOf(index);
      const rawValues = segment.sequence
        ? segment.sequence.split(path, foldedPath, start, end)
        : [path.slice(start, end)];
      if (rawValues === undefined) return null;
      for (const [position, param] of segment.params.entries()) {
        const raw = rawValues[position]!;
        const value = param.type ? readValue(param, raw) : raw;
        if (value === undefined || (raw === '' && !param.mayBeEmpty)) return null;
        captures.push({ param, raw, value });
      }
    }
    // Decode untyped values last. Malformed percent-encoding should throw only if this route really matches.
    for (const { param, raw, value } of captures) {
      this.#store(params, param, param.type ? value : readValue(param, raw));
    }
    for (const param of this.segmented.emptyParams) this.#store(params, param, '');
    return createMatch(this.entry, params);
  }

  #store(params: Params, { name }: Param, value: unknown): void {
    storeValue(params, name, value, this.#repeatedNames.has(name));
  }
}
