import { decode, type Params } from './values.js';

/** Extracts untyped parameters that each fill a segment. Routes with the same parameter names share an instance. */
export class PlainParams {
  readonly #names: readonly string[];
  /** Constructs plain objects. Unlike `{}`, they start from their own hidden class, so V8 adds keys to them faster. */
  readonly #EmptyParams = function () {} as unknown as new () => Params;

  constructor(names: readonly string[]) {
    this.#names = names;
    this.#EmptyParams.prototype = Object.prototype;
  }

  /** `bounds` holds the start and end offset of each value in `path`. */
  read(path: string, bounds: Int32Array): Params {
    const names = this.#names;
    if (names.length === 0) return {};
    const params = new this.#EmptyParams();
    const isEscaped = path.indexOf('%') !== -1;
    for (let index = 0; index < names.length; index++) {
      const raw = path.slice(bounds[index * 2], bounds[index * 2 + 1]);
      params[names[index]!] = isEscaped ? decode(raw) : raw;
    }
    return params;
  }
}
