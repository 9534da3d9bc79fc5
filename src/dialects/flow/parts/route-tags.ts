import { checkOptions, listOf, rule, shape } from '../../../common/options.js';

export const aTag = rule(
  'a tag of 1 to 250 letters, digits or the signs _ % - &',
  (value) => typeof value === 'string' && /^[\w%&-]{1,250}$/.test(value),
);

const someTags = shape<{ tags: readonly string[] }>({ tags: listOf(aTag) });

/**
 * An immutable set of tags for a cached match or link, for use with `table.flushCachesByTag()`. A tag is 1 to 250 ASCII
 * letters, digits or the characters `_ % - &`. Any other tag throws `E_INVALID_OPTION`.
 *
 * @example
 * return new MatchResult(page.id, RouteTags.createFromTag('pages').withTag(`page-${page.id}`));
 */
export class RouteTags {
  readonly #tags: readonly string[];

  private constructor(tags: readonly string[]) {
    checkOptions({ tags }, someTags);
    this.#tags = [...new Set(tags)];
  }

  /** Creates an empty set of tags. */
  static createEmpty(): RouteTags {
    return new RouteTags([]);
  }

  /** Creates a set with one tag. Throws `E_INVALID_OPTION` if the tag is invalid. */
  static createFromTag(tag: string): RouteTags {
    return new RouteTags([tag]);
  }

  /** Creates a set from an array, dropping duplicates. Throws `E_INVALID_OPTION` if a tag is invalid. */
  static createFromArray(tags: readonly string[]): RouteTags {
    return new RouteTags(tags);
  }

  /** Returns a copy with a tag added. Throws `E_INVALID_OPTION` if the tag is invalid. */
  withTag(tag: string): RouteTags {
    return new RouteTags([...this.#tags, tag]);
  }

  /** Returns a new set with the tags of both sets. */
  merge(other: RouteTags): RouteTags {
    return new RouteTags([...this.#tags, ...other.getTags()]);
  }

  /** Returns whether the set contains a tag. */
  has(tag: string): boolean {
    return this.#tags.includes(tag);
  }

  /** Returns the tags as a new array. */
  getTags(): string[] {
    return [...this.#tags];
  }
}
