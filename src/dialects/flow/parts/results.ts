import { brand } from '../../../common/brand.js';
import type { Duration } from '../../../common/duration.js';
import type { RouteTags } from './route-tags.js';
import type { UriConstraints } from './uri-constraints.js';

/**
 * What `matchValue` returns to give a value along with tags and a lifetime for the cache.
 *
 * @example
 * return new MatchResult(page.id, RouteTags.createFromTag('pages'), '1h');
 */
export class MatchResult {
  readonly value: unknown;
  readonly tags: RouteTags | undefined;
  readonly lifetime: Duration | undefined;

  constructor(value: unknown, tags?: RouteTags | null, lifetime?: Duration | null) {
    this.value = value;
    this.tags = tags ?? undefined;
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
    tags?: RouteTags | null,
    lifetime?: Duration | null,
  ) {
    this.value = value;
    this.uriConstraints = uriConstraints ?? undefined;
    this.tags = tags ?? undefined;
    this.lifetime = lifetime ?? undefined;
  }
}

export const isMatchResult = brand(MatchResult, 'MatchResult');
export const isResolveResult = brand(ResolveResult, 'ResolveResult');
