import { decodeLeniently } from '../../matching/values.js';
import { type Part, type Pattern } from '../../pattern/pattern.js';

/** In the order in which they make the most readable examples. */
const USUAL = 'abcdefghijklmnopqrstuvwxyz1234567890ABCDEFGHIJKLMNOPQRSTUVWXYZ-_~./@+,:;=!$&\'()*[]^`{|}"#%<>?\\ éÉαя中';

/** The characters that examples are made of. A set of them is a bigint, with one bit for each. */
export class Alphabet {
  readonly #characters: readonly string[];
  readonly #sets = new Map<string, bigint>();

  /** Any character that the patterns spell out joins the usual ones. */
  constructor(patterns: readonly Pattern[]) {
    const spelt = patterns
      .map(({ parts, regexp }) => spellingOf(parts) + (regexp?.source ?? ''))
      .join('')
      .replace(/\\(?:x([\da-f]{2})|u([\da-f]{4}))/gi, (_, x?: string, u?: string) =>
        String.fromCharCode(Number.parseInt(x ?? u!, 16)),
      );
    this.#characters = [...new Set(USUAL + spelt.toWellFormed())];
  }

  /** The characters that one atom of a regex, such as `\d` or `[^a]`, takes. */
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

  /** The most readable character of a set. */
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

function spellingOf(parts: readonly Part[]): string {
  const spell = (part: Part) =>
    part.kind === 'optional'
      ? spellingOf(part.parts)
      : part.kind === 'text'
        ? decodeLeniently(part.text)
        : (part.type?.source ?? '');
  return parts.map(spell).join('');
}
