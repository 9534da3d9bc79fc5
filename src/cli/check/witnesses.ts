import type { Alphabet } from './alphabet.js';
import type { Language } from './language.js';
import { isEnd, reachedFrom, type State } from './machine.js';

const MAX_POSITIONS = 4000;

export interface Witness {
  /** Unescaped. */
  readonly text: string;
  /** The other languages that have it too. */
  readonly others: readonly Language[];
}

interface Position {
  readonly text: string;
  readonly own: readonly State[];
  readonly foreign: readonly State[];
}

/**
 * Sorts the texts of a language into kinds, by which readings of it and of the others have them, and gives the
 * shortest of each kind. Precedence depends on nothing else, so what holds for these holds for every text. Only texts
 * that start with `lead` count.
 */
export function witnessesOf(
  language: Language,
  others: readonly Language[],
  alphabet: Alphabet,
  lead: '/' | '' = '',
): { witnesses: Witness[]; isComplete: boolean } {
  const [slash, dot] = [alphabet.only('/'), alphabet.only('.')];
  const ownerOf = new Map(others.flatMap((other) => other.ends.map((end) => [end, other] as const)));
  const kinds = new Map<string, Witness>();
  const seen = new Set<string>();
  const startOf = (languages: readonly Language[]) => {
    const states = settle(languages.map(({ start }) => start));
    return lead ? advance(states, slash) : states;
  };
  const queue: Position[] = [{ text: lead, own: startOf([language]), foreign: startOf(others) }];

  for (const { text, own, foreign } of queue) {
    const tail = tailOf(text);
    if (own.some(isEnd) && !tail.endsWith('.')) {
      const ends = foreign.filter(isEnd);
      const kind = keyOf([...own.filter(isEnd), ...ends], tail);
      if (!kinds.has(kind)) kinds.set(kind, { text, others: [...new Set(ends.map((end) => ownerOf.get(end)!))] });
    }
    if (queue.length > MAX_POSITIONS) continue;

    // No parameter takes an empty segment, and clients drop "." and "..", so none of them may end here.
    const possible = own.reduce((set, { takes = 0n }) => set | takes, 0n) & (tail ? ~slash : -1n);
    for (const set of split(possible, [slash, dot, ...[...own, ...foreign].flatMap(({ takes }) => takes ?? [])])) {
      const next = { text: text + alphabet.first(set)!, own: advance(own, set), foreign: advance(foreign, set) };
      const key = keyOf([...next.own, ...next.foreign], tailOf(next.text));
      if (!seen.has(key)) queue.push(next);
      seen.add(key);
    }
  }
  return { witnesses: [...kinds.values()], isComplete: queue.length <= MAX_POSITIONS };
}

const tailOf = (text: string) => /\/\.{0,2}$/.exec(text)?.[0] ?? '';

function keyOf(states: readonly State[], tail: string): string {
  return `${Float64Array.from(states, ({ id }) => id)
    .sort()
    .join()} ${tail}`;
}

/** Cuts a set of characters into parts, within which none of the other sets tells two characters apart. */
function split(whole: bigint, sets: readonly bigint[]): bigint[] {
  let parts = whole === 0n ? [] : [whole];
  for (const set of new Set(sets)) parts = parts.flatMap((part) => [part & set, part & ~set].filter(Boolean));
  return parts.sort((a, b) => ((a & -a) < (b & -b) ? -1 : 1));
}

function advance(states: readonly State[], set: bigint): State[] {
  return settle(states.flatMap(({ takes = 0n, exits }) => (takes & set ? exits : [])));
}

/** Follows the exits that cost no character, to the states that take one or accept. */
function settle(states: readonly State[]): State[] {
  return reachedFrom(states).filter((state) => state.takes !== undefined || isEnd(state));
}
