import { decode, type Params } from './values.js';

/** Reads the values of whole, untyped segments. All routes with the same names share one. */
export class PlainParams {
  readonly #names: readonly string[];
  /** Makes plain objects. Unlike `{}` they start from a hidden class of their own, to which V8 adds keys faster. */
  readonly #Empty = function () {} as unknown as new () => Params;

  constructor(names: readonly string[]) {
    this.#names = names;
    this.#Empty.prototype = Object.prototype;
  }

  /** `bounds` holds the start and the end of each value. */
  read(path: string, bounds: Int32Array): Params {
    const names = this.#names;
    if (names.length === 0) return {};
    const params = new this.#Empty();
    const isEscaped = path.indexOf('%') !== -1;
    for (let index = 0; index < names.length; index++) {
      const raw = path.slice(bounds[index * 2], bounds[index * 2 + 1]);
      params[names[index]!] = isEscaped ? decode(raw) : raw;
    }
    return params;
  }
}
