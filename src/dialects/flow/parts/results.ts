import { brand } from '../../../common/brand.js';
import type { Duration } from '../../../common/duration.js';
import { isRecord } from '../../../common/options.js';
import { RouteTags } from './route-tags.js';
import type { UriConstraints } from './uri-constraints.js';

/**
 * What `matchValue` returns to give a value along with tags and a lifetime for the cache.
 *
 * @example
 * return new MatchResult(page.id, ['pages'], '1h');
 */
export class MatchResult {
  readonly value: unknown;
  readonly tags: RouteTags | undefined;
  readonly lifetime: Duration | undefined;

  constructor(value: unknown, tags?: RouteTags | readonly string[] | null, lifetime?: Duration | null) {
    this.value = value;
    this.tags = asTags(tags);
    this.lifetime = lifetime ?? undefined;
  }
}

/**
 * What `resolveValue` returns to give its piece of the path along with constraints, tags and a lifetime.
 *
 * @example
 * return new ResolveResult(page.slug, UriConstraints.create().withScheme('https'));
 */
export class ResolveResult {
  readonly value: string;
  readonly uriConstraints: UriConstraints | undefined;
  readonly tags: RouteTags | undefined;
  readonly lifetime: Duration | undefined;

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
