import type { AnyRequest } from '../../http/request.js';

/** The decoded segments of a request's path, as returned by `getSegment`. The path `/` has one empty segment. */
export class Segments {
  readonly #segments: readonly string[];

  /** Wraps the segments of a request. */
  constructor({ segments }: Pick<AnyRequest, 'segments'>) {
    this.#segments = segments.length > 0 ? segments : [''];
  }

  /** Returns the number of segments, which is at least 1. */
  count(): number {
    return this.#segments.length;
  }

  /** Returns the segment at a zero-based position (default 0), or an empty string if it is out of range. */
  index(position = 0): string {
    return this.#segments[position] ?? '';
  }

  /** Returns the first segment. */
  prefix(): string {
    return this.index(0);
  }

  /** Returns the first segment. An alias of `prefix`. */
  first(): string {
    return this.prefix();
  }

  /** Returns the last segment. */
  current(): string {
    return this.index(this.count() - 1);
  }

  /** Returns the second-to-last segment, or an empty string if there is only one. */
  previous(): string {
    return this.index(this.count() - 2);
  }

  /** Returns all the segments as a new array. */
  segments(): string[] {
    return [...this.#segments];
  }
}
