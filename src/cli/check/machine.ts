import type { Alphabet } from './alphabet.js';

// Unlike the matcher's automaton, these machines are not run on requests. They take any regex, say where they only
// approximate it, and are walked side by side to find the texts that patterns have in common.

/** A state of a nondeterministic machine. Without `takes`, its exits cost no character. One without exits accepts. */
export interface State {
  readonly id: number;
  readonly takes: bigint | undefined;
  readonly exits: State[];
}

/** Builds the states for a piece of a pattern, given the state that follows the piece. */
export type Piece = (after: State) => State;

const MAX_STATES = 20_000;
const MAX_COUNT = 300;
const ATOM = /^(?:\[(?:\\.|[^\]\\])*\]|\\(?:[pPu]\{[^}]*\}|u[\da-fA-F]{4}|x[\da-fA-F]{2}|c[a-zA-Z]|.)|[^|)])/su;
const QUANTIFIER = /^(?:([?*+])|\{(\d+)(,(\d*))?\})\??/;

let lastId = 0;

/** Leads only to itself, so it never accepts. */
const DEAD_END: State = { id: lastId++, takes: undefined, exits: [] };
DEAD_END.exits.push(DEAD_END);

export const isEnd = (state: State) => state.exits.length === 0;
const isFree = (state: State) => state.takes === undefined;

/** The states that these lead to, themselves included. By default only by exits that cost no character. */
export function reachedFrom(states: readonly State[], mayLeave = isFree): State[] {
  const reached = new Set(states);
  for (const state of reached) if (mayLeave(state)) for (const exit of state.exits) reached.add(exit);
  return [...reached];
}

/** Builds one machine. */
export class Machine {
  /** Whether it takes just what its pattern does. If not it mostly takes more, so a real match has to confirm it. */
  isExact = true;
  readonly #alphabet: Alphabet;
  #size = 0;

  constructor(alphabet: Alphabet) {
    this.#alphabet = alphabet;
  }

  state(exits: State[], takes?: bigint): State {
    this.#size++;
    return { id: lastId++, takes, exits };
  }

  one(set: bigint): Piece {
    return (after) => this.state([after], set);
  }

  sequence(pieces: readonly Piece[]): Piece {
    return (after) => pieces.reduceRight((next, piece) => piece(next), after);
  }

  repeat(piece: Piece, least: number, most: number): Piece {
    return (after) => {
      const isTooLarge = this.#size > MAX_STATES || least > MAX_COUNT || (most > MAX_COUNT && most < Infinity);
      if (isTooLarge) this.isExact = false;
      let state = after;
      if (most === Infinity || isTooLarge) {
        state = this.state([after]);
        state.exits.push(piece(state));
      } else {
        for (let count = least; count < most; count++) state = this.state([piece(state), after]);
      }
      for (let count = 0; count < least && !isTooLarge; count++) state = piece(state);
      return state;
    };
  }

  /** What a piece takes, but for the empty text. */
  nonEmpty(piece: Piece): Piece {
    return (after) => {
      const end = this.state([after]);
      const first = reachedFrom([piece(end)], (state) => isFree(state) && state !== end).filter((one) => !isFree(one));
      return this.state(first.length > 0 ? first : [DEAD_END]);
    };
  }

  /** A regex, over the `allowed` characters. Where it is not anchored, `padding` may stand beside it. */
  regex(source: string, flags: string, allowed: bigint, padding: Piece = (after) => after): Piece {
    let rest = source;
    const take = (token: RegExp) => {
      const found = token.exec(rest);
      rest = rest.slice(found?.[0].length ?? 0);
      return found;
    };
    const ignored: Piece = (after) => {
      this.isExact = false;
      return after;
    };

    const anything: Piece = (after) => ignored(this.repeat(this.one(allowed), 0, Infinity)(after));
    let anchors: { sign: string; state: State }[] = [];
    const anchor =
      (sign: string): Piece =>
      (after) => {
        const state = this.state([ignored(after)]);
        anchors.push({ sign, state });
        return state;
      };

    const alternatives = (isOutermost: boolean): Piece => {
      const choices: Piece[] = [];
      do {
        const pieces = isOutermost && !take(/^\^/) ? [padding] : [];
        while (rest !== '' && !/^[|)]/.test(rest) && !(isOutermost && /^\$(?:\||$)/.test(rest)))
          pieces.push(repeated());
        choices.push(this.sequence(isOutermost && !take(/^\$/) ? [...pieces, padding] : pieces));
      } while (take(/^\|/));
      return (after) => this.state(choices.map((choice) => choice(after)));
    };

    const atom = (): Piece => {
      const opener = take(/^\((?:\?(?:<?[=!]|<[^>]*>|[\w-]*:))?/)?.[0];
      if (opener !== undefined) {
        const group = alternatives(false);
        take(/^\)/);
        return /[=!]$/.test(opener) ? ignored : group;
      }
      const sign = take(/^[$^]/)?.[0];
      // With the flag "v" it may stand in a class within a class.
      if (sign) return flags.includes('v') ? ignored : anchor(sign);
      if (take(/^\\[bB]/)) return ignored;
      if (take(/^\\(?:[1-9]\d*|k<[^>]*>)/)) return anything;
      const [spelling] = take(ATOM)!;
      // The alphabet has a letter of only a few scripts.
      if (/\\[pPu]\{/.test(spelling)) this.isExact = false;
      try {
        return this.one(this.#alphabet.matching(spelling, flags) & allowed);
      } catch {
        // A piece of a class within a class, which the flag "v" allows.
        return ignored;
      }
    };

    const repeated = (): Piece => {
      const piece = atom();
      const [found, sign, least, comma, most] = take(QUANTIFIER) ?? [];
      if (found === undefined) return piece;
      if (sign) return this.repeat(piece, Number(sign === '+'), sign === '?' ? 1 : Infinity);
      return this.repeat(piece, Number(least), comma ? Number(most || Infinity) : Number(least));
    };

    const whole = alternatives(true);
    return (after) => {
      anchors = [];
      const end = this.state([after]);
      const start = whole(end);
      // An anchor that cannot do without a character on its outer side never holds.
      for (const { sign, state } of anchors) {
        const [from, to] = sign === '^' ? [start, state] : [state, end];
        if (!reachedFrom([from]).includes(to)) state.exits.splice(0, 1, DEAD_END);
      }
      return start;
    };
  }
}
