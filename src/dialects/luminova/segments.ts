import type { AnyRequest } from '../../http/request.js';

/** The decoded segments of a path. The root has one, which is empty. */
export class Segments {
  readonly #segments: readonly string[];

  constructor({ segments }: Pick<AnyRequest, 'segments'>) {
    this.#segments = segments.length > 0 ? segments : [''];
  }

  count(): number {
    return this.#segments.length;
  }

  /** Counted from 0. Out of range it is empty. */
  index(position = 0): string {
    return this.#segments[position] ?? '';
  }

  /** The first. */
  prefix(): string {
    return this.index(0);
  }

  /** The same as `prefix`. */
  first(): string {
    return this.prefix();
  }

  /** The last. */
  current(): string {
    return this.index(this.count() - 1);
  }

  /** The one before the last, or an empty string. */
  previous(): string {
    return this.index(this.count() - 2);
  }

  segments(): string[] {
    return [...this.#segments];
  }
}
