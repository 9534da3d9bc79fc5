import {
  endsWithSlash,
  type Param,
  type Part,
  paramsOf,
  type Text,
  type Variant,
  variantsOf,
} from '../pattern/pattern.js';

/** The kinds of segment, in their order of precedence. */
export const Rank = { TEXT: 0, MIXED: 1, MIXED_WILDCARD: 2, CONSTRAINED: 3, PLAIN: 4, WILDCARD: 5 } as const;
export type Rank = (typeof Rank)[keyof typeof Rank];

export interface Segment {
  readonly rank: Rank;
  readonly parts: Variant;
}

/** A variant of a pattern, cut at its slashes. */
export interface Reading {
  /** The steps through the tree. A segment with a wildcard is the last, and holds all the parts after it. */
  readonly segments: readonly Segment[];
  /** What decides between readings with the same steps: the ranks from the wildcard on. Lower wins. */
  readonly tailRanks: readonly number[];
  readonly trailingSlash: boolean;
  /** The parameters of a last segment that is read as empty, as in `/brew/` for Fat-Free's `/brew/*`. */
  readonly blanks: readonly Param[];
  /** Whether it is what is left of a catch-all without its tail, as `/blog` is of Luminova's `/blog/(:root)`. */
  readonly isRemainder: boolean;
}

export const isWildcard = (rank: Rank): boolean => rank === Rank.WILDCARD || rank === Rank.MIXED_WILDCARD;

/** Orders by the first rank that differs. */
export function compareRanks(a: readonly number[], b: readonly number[]): number {
  for (let index = 0; index < a.length && index < b.length; index++) {
    if (a[index] !== b[index]) return a[index]! - b[index]!;
  }
  return a.length - b.length;
}

/** Whether the parts are nothing but text and whole, untyped segments with names of their own, as in most routes. */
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

export function readingsOf(parts: readonly Part[]): Reading[] {
  const variants = parts.some(({ kind }) => kind === 'optional') ? variantsOf(parts) : [parts as Variant];
  const catchAlls = paramsOf(parts).filter(({ name, spans }) => spans && name === undefined);
  return variants.flatMap((variant): Reading[] => {
    const trailingSlash = endsWithSlash(variant);
    const segments = cut(variant);
    if (trailingSlash) segments.pop();
    const isRemainder = catchAlls.some((catchAll) => !variant.includes(catchAll));
    const whole = { ...ranked(segments), trailingSlash, isRemainder, blanks: [] };
    const last = segments.at(-1) ?? [];
    const mayVanish = last.length > 0 && last.every((part): part is Param => part.kind === 'param' && part.mayBeEmpty);
    return mayVanish && !trailingSlash
      ? [whole, { ...whole, ...ranked(segments.slice(0, -1)), trailingSlash: true, blanks: last }]
      : [whole];
  });
}

function ranked(cuts: readonly Variant[]): Pick<Reading, 'segments' | 'tailRanks'> {
  const all = cuts.map((parts) => ({ rank: rankOf(parts), parts }));
  const first = all.findIndex(({ rank }) => isWildcard(rank));
  if (first === -1) return { segments: all, tailRanks: [] };

  const tail = all.slice(first);
  const slash: Text = { kind: 'text', text: '/' };
  const parts = tail.flatMap((segment, index) => (index === 0 ? segment.parts : [slash, ...segment.parts]));
  const isTyped = tail[0]!.parts.some((part) => part.kind === 'param' && part.type !== undefined);
  // A wildcard with a regex beats a bare one, and any further segment beats the end of the pattern.
  const tailRanks = [isTyped ? 0 : 1, ...tail.slice(1).map(({ rank }) => rank), Rank.WILDCARD + 1];
  return { segments: [...all.slice(0, first), { rank: tail[0]!.rank, parts }], tailRanks };
}

function cut(variant: Variant): Variant[] {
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
