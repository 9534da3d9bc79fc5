import { escapeSign } from '../../../uri/escape-sign.js';

/** What a route has around a part. */
export interface PartContext {
  /** The `-` of `({category}-){product}`. In a link without that section, it would be looked for in the name. */
  readonly opener?: string | undefined;
  /** What may come right after the part: several texts, if an optional section follows. */
  readonly texts: readonly string[];
  /** Whether the path may end with the part. */
  readonly mayBeLast: boolean;
}

/** Stands for the segments that a name lacks, where a slash could follow it. */
const FILLER = '~';
const UNIT = /%[\da-f]{2}|./gis;

/**
 * Where the name of an object ends in a path. That shows in the path alone, never in which names are stored, so no
 * later name can change what a link means.
 */
export class NameBounds {
  readonly #segments: number;
  readonly #mayBeLast: boolean;
  /** The texts that end a name wherever they occur. A slash does so only after the last segment. */
  readonly #stops: readonly string[];
  readonly #escaped: readonly string[];
  readonly #isFilled: boolean;

  /** `segments` is the most that a name can have. */
  constructor(segments: number, { opener, texts, mayBeLast }: PartContext) {
    this.#segments = segments;
    this.#mayBeLast = mayBeLast;
    this.#stops = texts.filter((text) => !text.startsWith('/'));
    this.#escaped = opener === undefined || opener.startsWith('/') ? this.#stops : [opener, ...this.#stops];
    this.#isFilled = segments > 1 && this.#stops.length < texts.length;
  }

  /** The name at the start of a path, still escaped, and how much of the path it takes. */
  read(rest: string): { raw: string; length: number } | undefined {
    const reach = rest.split('/', this.#segments).join('/').length;
    const length = this.#firstStop(rest, reach) ?? reach;
    if (length === 0 || (length === rest.length && !this.#mayBeLast)) return undefined;
    const segments = rest.slice(0, length).split('/');
    if (this.#isFilled && segments.length < this.#segments) return undefined;
    while (this.#isFilled && segments.at(-1) === FILLER) segments.pop();
    return { raw: segments.join('/'), length };
  }

  /** A name as it stands in a path, or `undefined` if no escape could keep it from being cut short. */
  write(name: string): string | undefined {
    const segments = name.split('/').map((one) => (one === FILLER ? escapeSign(one) : encodeURIComponent(one)));
    while (this.#isFilled && segments.length < this.#segments) segments.push(FILLER);
    const written = segments
      .join('/')
      .replace(UNIT, (unit, index: number, whole: string) =>
        unit.length === 1 && this.#mayStop(whole.slice(index)) ? escapeSign(unit) : unit,
      );
    const isCut = Array.from(written.matchAll(UNIT)).some(({ index }) => this.#mayStop(written.slice(index)));
    return isCut ? undefined : written;
  }

  #firstStop(path: string, reach: number): number | undefined {
    if (this.#stops.length === 0) return undefined;
    for (const { index } of path.slice(0, reach).matchAll(UNIT)) {
      if (this.#stops.some((stop) => path.startsWith(stop, index))) return index;
    }
    return undefined;
  }

  /** Whether the end of a name could be read as a stop, be it together with what comes after the name. */
  #mayStop(end: string): boolean {
    return this.#escaped.some((stop) => end.startsWith(stop) || stop.startsWith(end));
  }
}
