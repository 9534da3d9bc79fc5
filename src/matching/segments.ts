import {
  endsWithSlash,
  type Param,
  type Part,
  paramsOf,
  type Text,
  type Variant,
  variantsOf,
} from '../pattern/pattern.js';

/**
 * The kinds of segment, in order of precedence: literal text (`users`), several parts (`{name}.{ext}`), text with a
 * wildcard (`v{*rest}`), a typed parameter (`{id:int}`), an untyped parameter (`{id}`), and a wildcard (`{*path}`).
 */
export const Rank = { TEXT: 0, MIXED: 1, MIXED_WILDCARD: 2, CONSTRAINED: 3, PLAIN: 4, WILDCARD: 5 } as const;
export type Rank = (typeof Rank)[keyof typeof Rank];

export interface Segment {
  readonly rank: Rank;
  readonly parts: Variant;
}

/** A variant of a pattern, split into ranked segments. */
export interface SegmentedVariant {
  /** The segments that the tree walks. A segment with a wildcard is always last, and holds all remaining parts. */
  readonly segments: readonly Segment[];
  /** The tie-breaker for variants that end at the same tree node: the ranks from the wildcard on. Lower wins. */
  readonly tailRanks: readonly number[];
  readonly trailingSlash: boolean;
  /** The parameters of an empty last segment, as when Fat-Free's `/brew/*` matches `/brew/`. */
  readonly emptyParams: readonly Param[];
  /** Whether this variant omits an unnamed catch-all, as when Luminova's `/blog/(:root)` matches `/blog`. */
  readonly omitsCatchAll: boolean;
}

export const isWildcard = (rank: Rank): boolean => rank === Rank.WILDCARD || rank === Rank.MIXED_WILDCARD;

/** Compares two lists of ranks lexicographically. */
export function compareRanks(a: readonly number[], b: readonly number[]): number {
  for (let index = 0; index < a.length && index < b.length; index++) {
    if (a[index] !== b[index]) return a[index]! - b[index]!;
  }
  return a.length - b.length;
}

/** Whether the parts are only literal text and named, untyped parameters that each fill a segment. Most routes are. */
export function isPlain(parts: readonly Part[]): parts is Variant {
  for (let index = 0; index < parts.length; index++) {
    const part = parts[index]!;
    if (index % 2 === 0) {
      const fillsSegments =
        part.kind === 'text' && part.text[0] === '/' && (index === parts.length - 1 || part.text.endsWith('/'));
      if (!fillsSegments) return false;
    } else if (
      part.kind !== 'param' ||
      part.type ||
      part.spans ||
      part.mayBeEmpty ||
      part.raw ||
      part.name === undefined
    ) {
      return false;
    }
  }
  return true;
}

/**
 * Expands a pattern into its variants and splits each into segments. A variant whose last segment can be empty yields a
 * second result, without that segment.
 */
export function segmentedVariantsOf(parts: readonly Part[]): SegmentedVariant[] {
  const variants = parts.some(({ kind }) => kind === 'optional') ? variantsOf(parts) : [parts as Variant];
  const catchAlls = paramsOf(parts).filter(({ name, spans }) => spans && name === undefined);
  return variants.flatMap((variant): SegmentedVariant[] => {
    const trailingSlash = endsWithSlash(variant);
    const segments = splitSegments(variant);
    if (trailingSlash) segments.pop();
    const omitsCatchAll = catchAlls.some((catchAll) => !variant.includes(catchAll));
    const whole = { ...rankSegments(segments), trailingSlash, omitsCatchAll, emptyParams: [] };
    const last = segments.at(-1) ?? [];
    const lastMayBeEmpty =
      last.length > 0 && last.every((part): part is Param => part.kind === 'param' && part.mayBeEmpty);
    return lastMayBeEmpty && !trailingSlash
      ? [whole, { ...whole, ...rankSegments(segments.slice(0, -1)), trailingSlash: true, emptyParams: last }]
      : [whole];
  });
}

function rankSegments(segments: readonly Variant[]): Pick<SegmentedVariant, 'segments' | 'tailRanks'> {
  const all = segments.map((parts) => ({ rank: rankOf(parts), parts }));
  const first = all.findIndex(({ rank }) => isWildcard(rank));
  if (first === -1) return { segments: all, tailRanks: [] };

  const tail = all.slice(first);
  const slash: Text = { kind: 'text', text: '/' };
  const parts = tail.flatMap((segment, index) => (index === 0 ? segment.parts : [slash, ...segment.parts]));
  const isTyped = tail[0]!.parts.some((part) => part.kind === 'param' && part.type !== undefined);
  // A constrained wildcard beats an unconstrained one, and a pattern that continues beats one that has ended.
  const tailRanks = [isTyped ? 0 : 1, ...tail.slice(1).map(({ rank }) => rank), Rank.WILDCARD + 1];
  return { segments: [...all.slice(0, first), { rank: tail[0]!.rank, parts }], tailRanks };
}

function splitSegments(variant: Variant): Variant[] {
  const segments: (Text | Param)[][] = [[]];
  for (const part of variant) {
    if (part.kind === 'param') {
      segments.at(-1)!.push(part);
      continue;
    }
    const pieces = part.text.split('/');
    for (let index = 0; index < pieces.length; index++) {
      if (index > 0) segments.push([]);
      if (pieces[index] !== '') segments.at(-1)!.push({ kind: 'text', text: pieces[index]! });
    }
  }
  return segments[0]!.length === 0 ? segments.slice(1) : segments;
}

function rankOf(parts: Variant): Rank {
  const params = parts.filter((part) => part.kind === 'param');
  const [first] = params;
  if (first === undefined) return Rank.TEXT;
  if (params.some(({ spans }) => spans)) return params.length < parts.length ? Rank.MIXED_WILDCARD : Rank.WILDCARD;
  if (parts.length > 1) return Rank.MIXED;
  return first.type ? Rank.CONSTRAINED : Rank.PLAIN;
}
