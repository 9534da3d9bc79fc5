import { checkOptions, listOf, rule, shape } from '../../../common/options.js';

export const aTag = rule(
  'a tag of 1 to 250 letters, digits or the signs _ % - &',
  (value) => typeof value === 'string' && /^[\w%&-]{1,250}$/.test(value),
);

const someTags = shape<{ tags: readonly string[] }>({ tags: listOf(aTag) });

/** Tags for the cache entry of a match or a link, by which `flushCachesByTag` finds it. Immutable. */
export class RouteTags {
  readonly #tags: readonly string[];

  private constructor(tags: readonly string[]) {
    checkOptions({ tags }, someTags);
    this.#tags = [...new Set(tags)];
  }

  static createEmpty(): RouteTags {
    return new RouteTags([]);
  }

  static createFromTag(tag: string): RouteTags {
    return new RouteTags([tag]);
  }

  static createFromArray(tags: readonly string[]): RouteTags {
    return new RouteTags(tags);
  }

  withTag(tag: string): RouteTags {
    return new RouteTags([...this.#tags, tag]);
  }

  merge(other: RouteTags): RouteTags {
    return new RouteTags([...this.#tags, ...other.getTags()]);
  }

  has(tag: string): boolean {
    return this.#tags.includes(tag);
  }

  getTags(): string[] {
    return [...this.#tags];
  }
}
