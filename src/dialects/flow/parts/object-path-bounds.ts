import { percentEncodeChar } from '../../../uri/percent-encode.js';

/** The static text around a part in its route's pattern. */
export interface PartSurroundings {
  /**
   * The separator in a preceding optional section, such as the `-` in `({category}-){product}`. If a link omits that
   * section, matching would find the separator inside the object path, so it must be escaped there.
   */
  readonly precedingSeparator?: string | undefined;
  /** The texts that can directly follow the part. There are several if an optional section follows. */
  readonly texts: readonly string[];
  /** Whether the path may end with the part. */
  readonly mayBeLast: boolean;
}

/** Pads an object path to its full segment count when a slash can follow the part. */
const PADDING = '~';
/** Matches one percent-escape or one character. */
const UNIT = /%[\da-f]{2}|./gis;

/**
 * Determines where an object path ends within a URL path. The boundary depends only on the URL, never on the stored
 * mappings, so a mapping that is added later cannot change the meaning of an existing link.
 */
export class ObjectPathBounds {
  readonly #segments: number;
  readonly #mayBeLast: boolean;
  /** Delimiters that end an object path wherever they occur. A slash ends it only after the last segment. */
  readonly #delimiters: readonly string[];
  readonly #escaped: readonly string[];
  readonly #isPadded: boolean;

  /** `segments` is the maximum number of segments in an object path. */
  constructor(segments: number, { precedingSeparator, texts, mayBeLast }: PartSurroundings) {
    this.#segments = segments;
    this.#mayBeLast = mayBeLast;
    this.#delimiters = texts.filter((text) => !text.startsWith('/'));
    this.#escaped =
      precedingSeparator === undefined || precedingSeparator.startsWith('/')
        ? this.#delimiters
        : [precedingSeparator, ...this.#delimiters];
    this.#isPadded = segments > 1 && this.#delimiters.length < texts.length;
  }

  /** Reads the object path at the start of `rest`. Returns it still percent-encoded, with the length consumed. */
  read(rest: string): { raw: string; length: number } | undefined {
    const maxLength = rest.split('/', this.#segments).join('/').length;
    const length = this.#firstDelimiter(rest, maxLength) ?? maxLength;
    if (length === 0 || (length === rest.length && !this.#mayBeLast)) return undefined;
    const segments = rest.slice(0, length).split('/');
    if (this.#isPadded && segments.length < this.#segments) return undefined;
    while (this.#isPadded && segments.at(-1) === PADDING) segments.pop();
    return { raw: segments.join('/'), length };
  }

  /** Encodes an object path for a URL. Returns `undefined` if it would contain a delimiter even after escaping. */
  write(objectPath: string): string | undefined {
    const segments = objectPath
      .split('/')
      .map((segment) => (segment === PADDING ? percentEncodeChar(segment) : encodeURIComponent(segment)));
    while (this.#isPadded && segments.length < this.#segments) segments.push(PADDING);
    const written = segments
      .join('/')
      .replace(UNIT, (unit, index: number, whole: string) =>
        unit.length === 1 && this.#mayStartDelimiter(whole.slice(index)) ? percentEncodeChar(unit) : unit,
      );
    const hasDelimiter = Array.from(written.matchAll(UNIT)).some(({ index }) =>
      this.#mayStartDelimiter(written.slice(index)),
    );
    return hasDelimiter ? undefined : written;
  }

  #firstDelimiter(path: string, maxLength: number): number | undefined {
    if (this.#delimiters.length === 0) return undefined;
    for (const { index } of path.slice(0, maxLength).matchAll(UNIT)) {
      if (this.#delimiters.some((delimiter) => path.startsWith(delimiter, index))) return index;
    }
    return undefined;
  }

  /** Whether `end`, a suffix of an object path, could start a delimiter, alone or with the text that follows it. */
  #mayStartDelimiter(end: string): boolean {
    return this.#escaped.some((delimiter) => end.startsWith(delimiter) || delimiter.startsWith(end));
  }
}
