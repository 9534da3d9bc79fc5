import { splitFieldPath } from '../common/field-path.js';
import { isPlainObject } from '../common/options.js';
import { wordsOf } from './field-names.js';

const SECRET_PART = /passw(?:or)?[dt]|passphrase|passcode|pwd|csrf|xsrf|apikey|privatekey|(?:secret|token)s?$/;
const SECRET_WORDS = new Set(['pass', 'pw', 'pin', 'otp', 'totp', 'cvc', 'cvv', 'secret', 'token']);

/**
 * Identifies fields that must never be stored or echoed back: the route's `sensitive` fields, and names that look like
 * credentials. Callers descend through it along with the input, so each name is checked once, however many fields are
 * nested under it.
 */
export class Secrets {
  readonly #paths: readonly (readonly string[])[];
  /** The remaining keys of each sensitive path whose prefix has matched so far. */
  readonly #partialMatches: readonly (readonly string[])[];

  private constructor(paths: readonly (readonly string[])[], partialMatches: readonly (readonly string[])[]) {
    this.#paths = paths;
    this.#partialMatches = partialMatches;
  }

  /** Each sensitive name or path matches at any depth, and in any array item. */
  static of(sensitive: readonly string[]): Secrets {
    return new Secrets(sensitive.map(namesIn), []);
  }

  /** Descends into a field. Returns `undefined` if the whole field is secret. */
  inside(name: string): Secrets | undefined {
    let partialMatches = this.#partialMatches;
    // JSON may hold a flat key such as "card.number".
    for (const key of namesIn(name)) {
      partialMatches = [...this.#paths, ...partialMatches]
        .filter(([first]) => first === key)
        .map((path) => path.slice(1));
      if (looksSecret(key) || partialMatches.some((rest) => rest.length === 0)) return undefined;
    }
    return new Secrets(this.#paths, partialMatches);
  }
}

/** Collects the secret strings in a value. If `secrets` is `undefined`, every string in the value is secret. */
export function secretStrings(value: unknown, secrets: Secrets | undefined): string[] {
  if (typeof value === 'string') return value !== '' && secrets === undefined ? [value] : [];
  if (!isPlainObject(value) && !Array.isArray(value)) return [];
  return Object.entries(value).flatMap(([name, inner]) => secretStrings(inner, secrets?.inside(name)));
}

function namesIn(path: string): string[] {
  return splitFieldPath(path).filter((key) => !/^(?:\d+|\*)$/.test(key));
}

/** Ambiguous terms only match as whole words, so `passengers`, `shipping` and `secretary` are not secrets. */
function looksSecret(name: string): boolean {
  const words = wordsOf(name).filter((word) => !/^\d/.test(word));
  return SECRET_PART.test(words.join('')) || words.some((word) => SECRET_WORDS.has(word));
}
