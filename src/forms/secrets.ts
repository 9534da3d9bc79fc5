import { keysOf } from '../common/field-path.js';
import { isPlainObject } from '../common/options.js';
import { wordsOf } from './field-names.js';

const SECRET_PART = /passw(?:or)?[dt]|passphrase|passcode|pwd|csrf|xsrf|apikey|privatekey|(?:secret|token)s?$/;
const SECRET_WORDS = new Set(['pass', 'pw', 'pin', 'otp', 'totp', 'cvc', 'cvv', 'secret', 'token']);

/**
 * Knows which fields must never be stored or sent back: a route's `sensitive` ones, and what looks like a password. It
 * is walked alongside the input, so that each name is read once, however many fields lie below it.
 */
export class Secrets {
  readonly #paths: readonly (readonly string[])[];
  /** What is left of the paths whose beginning leads here. */
  readonly #begun: readonly (readonly string[])[];

  private constructor(paths: readonly (readonly string[])[], begun: readonly (readonly string[])[]) {
    this.#paths = paths;
    this.#begun = begun;
  }

  /** A name or a path counts at any depth, and in any item of a list. */
  static of(sensitive: readonly string[]): Secrets {
    return new Secrets(sensitive.map(namesIn), []);
  }

  /** The secrets within a field; `undefined` if all of it is one. */
  inside(name: string): Secrets | undefined {
    let begun = this.#begun;
    // JSON may hold a flat key such as "card.number".
    for (const key of namesIn(name)) {
      begun = [...this.#paths, ...begun].filter(([first]) => first === key).map((path) => path.slice(1));
      if (looksSecret(key) || begun.some((rest) => rest.length === 0)) return undefined;
    }
    return new Secrets(this.#paths, begun);
  }
}

/** The secret texts in a value. Without `secrets`, all its texts are. */
export function secretTexts(value: unknown, secrets: Secrets | undefined): string[] {
  if (typeof value === 'string') return value !== '' && secrets === undefined ? [value] : [];
  if (!isPlainObject(value) && !Array.isArray(value)) return [];
  return Object.entries(value).flatMap(([name, inner]) => secretTexts(inner, secrets?.inside(name)));
}

function namesIn(path: string): string[] {
  return keysOf(path).filter((key) => !/^(?:\d+|\*)$/.test(key));
}

/** By whole words where it has to be: `passengers`, `shipping` and `secretary` are no secrets. */
function looksSecret(name: string): boolean {
  const words = wordsOf(name).filter((word) => !/^\d/.test(word));
  return SECRET_PART.test(words.join('')) || words.some((word) => SECRET_WORDS.has(word));
}
