import type { Alphabet } from './alphabet.js';
import type { Language } from './language.js';
import { isAccepting, reachableFrom, type State } from './nfa.js';

const MAX_POSITIONS = 4000;

/** An example string from a language. */
export interface Witness {
  /** The string, not percent-encoded. */
  readonly text: string;
  /** The other languages that also accept the string. */
  readonly others: readonly Language[];
}

/** A node of the search: the string read so far, and the active states of the language and of the others. */
interface Position {
  readonly text: string;
  readonly own: readonly State[];
  readonly foreign: readonly State[];
}

/**
 * Groups the strings of `language` into equivalence classes, by which readings of it and of `others` accept them, and
 * returns the shortest string of each class. Route precedence depends only on the class, so whatever holds for these
 * witnesses holds for every string. Only strings that start with `lead` are considered.
 *
 * This is a breadth-first search over all the NFAs at once. `isComplete` is false if it hit its size limit.
 */
export function witnessesOf(
  language: Language,
  others: readonly Language[],
  alphabet: Alphabet,
  lead: '/' | '' = '',
): { witnesses: Witness[]; isComplete: boolean } {
  const [slash, dot] = [alphabet.only('/'), alphabet.only('.')];
  const ownerOf = new Map(others.flatMap((other) => other.ends.map((end) => [end, other] as const)));
  const classes = new Map<string, Witness>();
  const seen = new Set<string>();
  const startOf = (languages: readonly Language[]) => {
    const states = epsilonClosure(languages.map(({ start }) => start));
    return lead ? advance(states, slash) : states;
  };
  const queue: Position[] = [{ text: lead, own: startOf([language]), foreign: startOf(others) }];

  for (const { text, own, foreign } of queue) {
    const tail = tailOf(text);
    if (own.some(isAccepting) && !tail.endsWith('.')) {
      const ends = foreign.filter(isAccepting);
      const classKey = keyOf([...own.filter(isAccepting), ...ends], tail);
      if (!classes.has(classKey))
        classes.set(classKey, { text, others: [...new Set(ends.map((end) => ownerOf.get(end)!))] });
    }
    if (queue.length > MAX_POSITIONS) continue;

    // Don't end a segment that is empty, "." or "..": no parameter matches an empty one, and clients remove the others.
    const possible = own.reduce((set, { consumes = 0n }) => set | consumes, 0n) & (tail ? ~slash : -1n);
    for (const set of partition(possible, [
      slash,
      dot,
      ...[...own, ...foreign].flatMap(({ consumes }) => consumes ?? []),
    ])) {
      const next = { text: text + alphabet.first(set)!, own: advance(own, set), foreign: advance(foreign, set) };
      const key = keyOf([...next.own, ...next.foreign], tailOf(next.text));
      if (!seen.has(key)) queue.push(next);
      seen.add(key);
    }
  }
  return { witnesses: [...classes.values()], isComplete: queue.length <= MAX_POSITIONS };
}

const tailOf = (text: string) => /\/\.{0,2}$/.exec(text)?.[0] ?? '';

function keyOf(states: readonly State[], tail: string): string {
  return `${Float64Array.from(states, ({ id }) => id)
    .sort()
    .join()} ${tail}`;
}

/** Partitions a character set so that each part lies entirely inside or entirely outside each of `sets`. */
function partition(whole: bigint, sets: readonly bigint[]): bigint[] {
  let parts = whole === 0n ? [] : [whole];
  for (const set of new Set(sets)) parts = parts.flatMap((part) => [part & set, part & ~set].filter(Boolean));
  return parts.sort((a, b) => ((a & -a) < (b & -b) ? -1 : 1));
}

function advance(states: readonly State[], set: bigint): State[] {
  return epsilonClosure(states.flatMap(({ consumes = 0n, edges }) => (consumes & set ? edges : [])));
}

/** Follows epsilon edges, and keeps only the states that consume a character or accept. */
function epsilonClosure(states: readonly State[]): State[] {
  return reachableFrom(states).filter((state) => state.consumes !== undefined || isAccepting(state));
}
