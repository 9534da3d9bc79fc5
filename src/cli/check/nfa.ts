import type { Alphabet } from './alphabet.js';

// Unlike the matcher's automaton, these NFAs never run on requests. They can be built from any regex, record when they
// only approximate it, and are walked in parallel to find the strings that patterns have in common.

/**
 * An NFA state. `consumes` is the set of characters that its edges read; without one, they are epsilon edges. A state
 * without edges is accepting.
 */
export interface State {
  readonly id: number;
  readonly consumes: bigint | undefined;
  readonly edges: State[];
}

/** Builds the states for one part of a pattern, given the state that follows it. Returns the part's start state. */
export type Fragment = (after: State) => State;

const MAX_STATES = 20_000;
const MAX_COUNT = 300;
const ATOM = /^(?:\[(?:\\.|[^\]\\])*\]|\\(?:[pPu]\{[^}]*\}|u[\da-fA-F]{4}|x[\da-fA-F]{2}|c[a-zA-Z]|.)|[^|)])/su;
const QUANTIFIER = /^(?:([?*+])|\{(\d+)(,(\d*))?\})\??/;

let lastId = 0;

/** Loops back to itself, so it never accepts. */
const DEAD_END: State = { id: lastId++, consumes: undefined, edges: [] };
DEAD_END.edges.push(DEAD_END);

export const isAccepting = (state: State) => state.edges.length === 0;
const isEpsilon = (state: State) => state.consumes === undefined;

/** Returns the given states and all states reachable from them. By default, follows only epsilon edges. */
export function reachableFrom(states: readonly State[], shouldFollow = isEpsilon): State[] {
  const reached = new Set(states);
  for (const state of reached) if (shouldFollow(state)) for (const target of state.edges) reached.add(target);
  return [...reached];
}

/** Builds one nondeterministic finite automaton (NFA), in the style of Thompson's construction. */
export class NfaBuilder {
  /**
   * Whether the NFA accepts exactly the strings that its pattern matches. An inexact NFA usually accepts more, so its
   * strings must be confirmed with the real matcher.
   */
  isExact = true;
  readonly #alphabet: Alphabet;
  #size = 0;

  constructor(alphabet: Alphabet) {
    this.#alphabet = alphabet;
  }

  state(edges: State[], consumes?: bigint): State {
    this.#size++;
    return { id: lastId++, consumes, edges };
  }

  one(set: bigint): Fragment {
    return (after) => this.state([after], set);
  }

  sequence(fragments: readonly Fragment[]): Fragment {
    return (after) => fragments.reduceRight((next, fragment) => fragment(next), after);
  }

  repeat(fragment: Fragment, min: number, max: number): Fragment {
    return (after) => {
      const isTooLarge = this.#size > MAX_STATES || min > MAX_COUNT || (max > MAX_COUNT && max < Infinity);
      if (isTooLarge) this.isExact = false;
      let state = after;
      if (max === Infinity || isTooLarge) {
        state = this.state([after]);
        state.edges.push(fragment(state));
      } else {
        for (let count = min; count < max; count++) state = this.state([fragment(state), after]);
      }
      for (let count = 0; count < min && !isTooLarge; count++) state = fragment(state);
      return state;
    };
  }

  /** Accepts the same strings as `fragment`, except the empty string. */
  nonEmpty(fragment: Fragment): Fragment {
    return (after) => {
      const end = this.state([after]);
      const first = reachableFrom([fragment(end)], (state) => isEpsilon(state) && state !== end).filter(
        (one) => !isEpsilon(one),
      );
      return this.state(first.length > 0 ? first : [DEAD_END]);
    };
  }

  /** Compiles a regex, restricted to the `allowed` characters. `padding` is added at each end that is not anchored. */
  regex(source: string, flags: string, allowed: bigint, padding: Fragment = (after) => after): Fragment {
    let rest = source;
    const take = (token: RegExp) => {
      const found = token.exec(rest);
      rest = rest.slice(found?.[0].length ?? 0);
      return found;
    };
    const ignored: Fragment = (after) => {
      this.isExact = false;
      return after;
    };

    const anything: Fragment = (after) => ignored(this.repeat(this.one(allowed), 0, Infinity)(after));
    let anchors: { sign: string; state: State }[] = [];
    const anchor =
      (sign: string): Fragment =>
      (after) => {
        const state = this.state([ignored(after)]);
        anchors.push({ sign, state });
        return state;
      };

    const alternatives = (isOutermost: boolean): Fragment => {
      const choices: Fragment[] = [];
      do {
        const fragments = isOutermost && !take(/^\^/) ? [padding] : [];
        while (rest !== '' && !/^[|)]/.test(rest) && !(isOutermost && /^\$(?:\||$)/.test(rest)))
          fragments.push(repeated());
        choices.push(this.sequence(isOutermost && !take(/^\$/) ? [...fragments, padding] : fragments));
      } while (take(/^\|/));
      return (after) => this.state(choices.map((choice) => choice(after)));
    };

    const atom = (): Fragment => {
      const opener = take(/^\((?:\?(?:<?[=!]|<[^>]*>|[\w-]*:))?/)?.[0];
      if (opener !== undefined) {
        const group = alternatives(false);
        take(/^\)/);
        return /[=!]$/.test(opener) ? ignored : group;
      }
      const sign = take(/^[$^]/)?.[0];
      // With the "v" flag, this character may be inside a nested character class instead of being an anchor.
      if (sign) return flags.includes('v') ? ignored : anchor(sign);
      if (take(/^\\[bB]/)) return ignored;
      if (take(/^\\(?:[1-9]\d*|k<[^>]*>)/)) return anything;
      const [atomSource] = take(ATOM)!;
      // The alphabet has letters from only a few scripts, so Unicode escapes and properties are approximate.
      if (/\\[pPu]\{/.test(atomSource)) this.isExact = false;
      try {
        return this.one(this.#alphabet.matching(atomSource, flags) & allowed);
      } catch {
        // The atom is an incomplete part of a nested character class, which the "v" flag allows.
        return ignored;
      }
    };

    const repeated = (): Fragment => {
      const fragment = atom();
      const [found, sign, min, comma, max] = take(QUANTIFIER) ?? [];
      if (found === undefined) return fragment;
      if (sign) return this.repeat(fragment, Number(sign === '+'), sign === '?' ? 1 : Infinity);
      return this.repeat(fragment, Number(min), comma ? Number(max || Infinity) : Number(min));
    };

    const whole = alternatives(true);
    return (after) => {
      anchors = [];
      const end = this.state([after]);
      const start = whole(end);
      // A `^` that must be preceded by a character, or a `$` that must be followed by one, can never match.
      for (const { sign, state } of anchors) {
        const [from, to] = sign === '^' ? [start, state] : [state, end];
        if (!reachableFrom([from]).includes(to)) state.edges.splice(0, 1, DEAD_END);
      }
      return start;
    };
  }
}
