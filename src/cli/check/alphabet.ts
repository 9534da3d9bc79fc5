import { decodeLeniently } from '../../matching/values.js';
import { type Part, type Pattern } from '../../pattern/pattern.js';

/** Ordered by preference: earlier characters make more readable examples. */
const BASE_CHARACTERS =
  'abcdefghijklmnopqrstuvwxyz1234567890ABCDEFGHIJKLMNOPQRSTUVWXYZ-_~./@+,:;=!$&\'()*[]^`{|}"#%<>?\\ éÉαя中';

/** The characters that examples are built from. A character set is a bigint bitmask with one bit per character. */
export class Alphabet {
  readonly #characters: readonly string[];
  readonly #sets = new Map<string, bigint>();

  /** The alphabet is the base characters plus every character that appears in `patterns`. */
  constructor(patterns: readonly Pattern[]) {
    const patternText = patterns
      .map(({ parts, regexp }) => sourceTextOf(parts) + (regexp?.source ?? ''))
      .join('')
      .replace(/\\(?:x([\da-f]{2})|u([\da-f]{4}))/gi, (_, x?: string, u?: string) =>
        String.fromCharCode(Number.parseInt(x ?? u!, 16)),
      );
    this.#characters = [...new Set(BASE_CHARACTERS + patternText.toWellFormed())];
  }

  /** Returns the set of characters that one regex atom, such as `\d` or `[^a]`, matches. */
  matching(atom: string, flags = ''): bigint {
    return this.#setOf(`${flags} ${atom}`, () => {
      const regexp = new RegExp(`^(?:${atom})$`, flags.replace(/[^isuv]/g, ''));
      return (character) => regexp.test(character);
    });
  }

  only(wanted: string, caseSensitive = true): bigint {
    const fold = (character: string) => (caseSensitive ? character : character.toLowerCase());
    return this.#setOf(`=${Number(caseSensitive)}${wanted}`, () => (character) => fold(character) === fold(wanted));
  }

  /** Returns the most readable character in a set. */
  first(set: bigint): string | undefined {
    return set === 0n ? undefined : this.#characters[(set & -set).toString(2).length - 1];
  }

  #setOf(key: string, makeTest: () => (character: string) => boolean): bigint {
    let set = this.#sets.get(key);
    if (set === undefined) {
      const test = makeTest();
      set = this.#characters.reduce((all, character, at) => (test(character) ? all | (1n << BigInt(at)) : all), 0n);
      this.#sets.set(key, set);
    }
    return set;
  }
}

function sourceTextOf(parts: readonly Part[]): string {
  const textOf = (part: Part) =>
    part.kind === 'optional'
      ? sourceTextOf(part.parts)
      : part.kind === 'text'
        ? decodeLeniently(part.text)
        : (part.type?.source ?? '');
  return parts.map(textOf).join('');
}
