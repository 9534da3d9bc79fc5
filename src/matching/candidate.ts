import { type Param, paramsOf, textIn } from '../pattern/pattern.js';
import { admit, type Match, type MatchContext, type MatcherEntry, matchOf } from './entry.js';
import { isWildcard, Rank, type Reading } from './segments.js';
import { Sequence } from './sequence.js';
import type { Leaf } from './tree.js';
import type { Steps } from './trie.js';
import { listNames, type Params, readValue, storeValue } from './values.js';

/** A segment that holds parameters. Without a sequence it is one parameter and nothing else. */
interface Slot {
  readonly params: readonly Param[];
  readonly sequence: Sequence | undefined;
}

/** One reading of one route. The tree has matched its shape; it checks the rest, and reads the values. */
export class Candidate<Route> implements Leaf<Route> {
  readonly steps: Steps;
  readonly route: Route;
  readonly plain = undefined;
  readonly entry: MatcherEntry<Route>;
  readonly reading: Reading;
  readonly #slots: readonly Slot[];
  readonly #lists: ReadonlySet<string | undefined>;
  /** Whether the path must end in a slash, must not, or may do either. */
  readonly #slash: boolean | undefined;
  /** Whether a trailing slash is part of the last value. */
  readonly #keepsSlash: boolean;

  constructor(entry: MatcherEntry<Route>, reading: Reading, strictSlash: boolean) {
    const { segments, trailingSlash, blanks } = reading;
    const dynamic = segments.filter(({ rank }) => rank !== Rank.TEXT);
    const last = dynamic.at(-1);
    const lastPart = last && isWildcard(last.rank) ? last.parts.at(-1) : undefined;
    const endsInWildcard = lastPart?.kind === 'param' && lastPart.spans && !trailingSlash;

    this.steps = segments.flatMap(({ rank, parts }) => (rank === Rank.TEXT ? `/${textIn(parts)}` : ['/', rank]));
    this.route = entry.route;
    this.entry = entry;
    this.reading = reading;
    this.#slots = dynamic.map(({ parts }) => ({
      params: paramsOf(parts),
      sequence: parts.length > 1 ? new Sequence(parts) : undefined,
    }));
    this.#lists = listNames(paramsOf(entry.pattern.parts));
    this.#keepsSlash = endsInWildcard && (strictSlash || lastPart.raw);
    const isExact = blanks.length > 0 || (strictSlash && segments.length > 0 && !endsInWildcard);
    this.#slash = isExact ? trailingSlash : undefined;
  }

  accept(path: string, probe: string, bounds: Int32Array, context: MatchContext): Match<Route> | null {
    if (this.#slash !== undefined && this.#slash !== path.endsWith('/')) return null;
    const params = admit(this.entry, path, context);
    if (params === null) return null;

    const last = this.#slots.length - 1;
    const endOf = (index: number): number =>
      this.#keepsSlash && index === last ? path.length : bounds[index * 2 + 1]!;
    // A pattern with optional sections has many readings, and most fail late: none should search before it has to.
    for (let index = 1; index <= last; index++) {
      if (this.#slots[index]!.sequence?.mayCover(probe, bounds[index * 2]!, endOf(index)) === false) return null;
    }

    const found: { param: Param; raw: string; value: unknown }[] = [];
    for (let index = 0; index <= last; index++) {
      const slot = this.#slots[index]!;
      const start = bounds[index * 2]!;
      const end = endOf(index);
      const raws = slot.sequence ? slot.sequence.split(path, probe, start, end) : [path.slice(start, end)];
      if (raws === undefined) return null;
      for (const [position, param] of slot.params.entries()) {
        const raw = raws[position]!;
        const value = param.type ? readValue(param, raw) : raw;
        if (value === undefined || (raw === '' && !param.mayBeEmpty)) return null;
        found.push({ param, raw, value });
      }
    }
    // Only now is the route certain to match, and a broken escape ours to refuse.
    for (const { param, raw, value } of found) this.#store(params, param, param.type ? value : readValue(param, raw));
    for (const param of this.reading.blanks) this.#store(params, param, '');
    return matchOf(this.entry, params);
  }

  #store(params: Params, { name }: Param, value: unknown): void {
    storeValue(params, name, value, this.#lists.has(name));
  }
}
