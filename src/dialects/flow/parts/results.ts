import { brand } from '../../../common/brand.js';
import type { Duration } from '../../../common/duration.js';
import { isRecord } from '../../../common/options.js';
import { RouteTags } from './route-tags.js';
import type { UriConstraints } from './uri-constraints.js';

/**
 * The result of a handler's `matchValue`: the matched value, with optional cache tags and a cache lifetime.
 *
 * @example
 * return new MatchResult(page.id, ['pages'], '1h');
 */
export class MatchResult {
  /** The route value for the part. */
  readonly value: unknown;
  /** Tags for the cache entry, for use with `table.flushCachesByTag()`. */
  readonly tags: RouteTags | undefined;
  /** The maximum time to cache the result. By default, the handler sets no limit. */
  readonly lifetime: Duration | undefined;

  /**
   * Creates a match result.
   *
   * @throws `E_INVALID_OPTION` if a tag is invalid. See {@link RouteTags}.
   */
  constructor(value: unknown, tags?: RouteTags | readonly string[] | null, lifetime?: Duration | null) {
    this.value = value;
    this.tags = asTags(tags);
    this.lifetime = lifetime ?? undefined;
  }
}

/**
 * The result of a handler's `resolveValue`: the part's text, with optional URI constraints, cache tags and a cache
 * lifetime.
 *
 * @example
 * return new ResolveResult(page.slug, UriConstraints.create().withScheme('https'));
 */
export class ResolveResult {
  /** The percent-encoded text that the part contributes to the path. */
  readonly value: string;
  /** Constraints on the whole link, such as its scheme or host. */
  readonly uriConstraints: UriConstraints | undefined;
  /** Tags for the cache entry, for use with `table.flushCachesByTag()`. */
  readonly tags: RouteTags | undefined;
  /** The maximum time to cache the result. By default, the handler sets no limit. */
  readonly lifetime: Duration | undefined;

  /**
   * Creates a resolve result.
   *
   * @throws `E_INVALID_OPTION` if a tag is invalid. See {@link RouteTags}.
   */
  constructor(
    value: string,
    uriConstraints?: UriConstraints | null,
    tags?: RouteTags | readonly string[] | null,
    lifetime?: Duration | null,
  ) {
    this.value = value;
    this.uriConstraints = uriConstraints ?? undefined;
    this.tags = asTags(tags);
    this.lifetime = lifetime ?? undefined;
  }
}

function asTags(tags: RouteTags | readonly string[] | null | undefined): RouteTags | undefined {
  if (tags === undefined || tags === null) return undefined;
  return isRecord(tags) && 'getTags' in tags ? (tags as RouteTags) : RouteTags.createFromArray(tags as string[]);
}

export const isMatchResult = brand(MatchResult, 'MatchResult');
export const isResolveResult = brand(ResolveResult, 'ResolveResult');
