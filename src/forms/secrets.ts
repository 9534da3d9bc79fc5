import { isPlainObject } from '../common/options.js';
import { keysOf, wordsOf } from './field-names.js';

const SECRET_PART = /passw(?:or)?[dt]|passphrase|passcode|pwd|csrf|xsrf|apikey|privatekey|(?:secret|token)s?$/;
const SECRET_WORDS = new Set(['pass', 'pw', 'pin', 'otp', 'totp', 'cvc', 'cvv', 'secret', 'token']);

/** Knows which fields must never be stored or sent back: a route's `sensitive` ones, and what looks like a password. */
export class Secrets {
  readonly #paths: readonly (readonly string[])[];

  constructor(sensitive: readonly string[]) {
    this.#paths = sensitive.map((name) => withoutIndexes(keysOf(name))).filter((path) => path.length > 0);
  }

  /** Whether the field at this path is one. A name counts at any depth, and in any item of a list. */
  has(path: readonly string[]): boolean {
    // JSON may hold a flat key such as "card.number".
    const keys = withoutIndexes(path.flatMap(keysOf));
    const holds = (wanted: readonly string[]) => keys.some((_, at) => wanted.every((key, i) => keys[at + i] === key));
    return keys.some(looksSecret) || this.#paths.some(holds);
  }

  /** The secret texts in the value at a path. */
  within(value: unknown, path: readonly string[]): string[] {
    if (typeof value === 'string') return value !== '' && this.has(path) ? [value] : [];
    if (!isPlainObject(value) && !Array.isArray(value)) return [];
    return Object.entries(value).flatMap(([key, inner]) => this.within(inner, [...path, key]));
  }
}

function withoutIndexes(keys: readonly string[]): string[] {
  return keys.filter((key) => !/^(?:\d+|\*)$/.test(key));
}

/** By whole words where it has to be: `passengers`, `shipping` and `secretary` are no secrets. */
function looksSecret(name: string): boolean {
  const words = wordsOf(name).filter((word) => !/^\d/.test(word));
  return SECRET_PART.test(words.join('')) || words.some((word) => SECRET_WORDS.has(word));
}
