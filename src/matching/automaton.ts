/**
 * A deterministic finite automaton (DFA) for a parameter type. It reads a value one character at a time and reports
 * after each whether the value can end there. Several typed parameters in one segment can then be matched in linear
 * time, whereas testing a regex against every possible slice would take quadratic time.
 */
export interface Automaton {
  /**
   * The transition table. `next[state * 128 + code]` is the state after an ASCII character, or 0 if the character is
   * rejected. The start state is 1.
   */
  readonly next: Uint8Array;
  /** For each state, whether it is an accepting state. */
  readonly mayEnd: readonly boolean[];
}

/** A state of the nondeterministic automaton (NFA). Without `accepts`, its transitions consume no character. */
interface NfaState {
  readonly accepts?: RegExp;
  readonly transitions: NfaState[];
}

/** Builds the NFA states for a fragment of a regex, given the state that follows the fragment. */
type Fragment = (after: NfaState) => NfaState;

const MAX_STATES = 64;
const ASCII_ATOM = /^(?:\\[dw]|\\[^\w\s]|\[(?!\^)(?:\\[dw]|\\[^\w\s]|[ -[^-~])+\]|[\w ,:;=@~!&'%-])/;
const QUANTIFIER = /^(?:[?*+]|\{(\d{1,2})(,(\d{1,2})?)?\})/;

/**
 * Compiles a regex that consists of ASCII characters and classes, groups, alternatives and quantifiers, which covers
 * all built-in types. Returns `undefined` if the regex uses other syntax or needs too many states.
 */
export function compileAutomaton(source: string): Automaton | undefined {
  let rest = source;
  let budget = MAX_STATES * 8;
  const consume = (token: RegExp) => {
    const match = token.exec(rest);
    rest = rest.slice(match?.[0].length ?? 0);
    return match;
  };

  function alternatives(): Fragment {
    const choices = [sequence()];
    while (consume(/^\|/)) choices.push(sequence());
    return (after) => ({ transitions: budget-- > 0 ? choices.map((choice) => choice(after)) : [] });
  }

  function sequence(): Fragment {
    const fragments: Fragment[] = [];
    for (let fragment = atom(); fragment; fragment = atom()) fragments.push(repeat(fragment, consume(QUANTIFIER)));
    return (after) => fragments.reduceRight((next, fragment) => fragment(next), after);
  }

  function atom(): Fragment | undefined {
    if (consume(/^\((?:\?:|(?!\?))/)) {
      const group = alternatives();
      if (!consume(/^\)/)) budget = 0;
      return group;
    }
    const character = consume(ASCII_ATOM)?.[0];
    if (character === undefined) return undefined;
    const accepts = new RegExp(character);
    return (after) => ({ accepts, transitions: [after] });
  }

  const end: NfaState = { transitions: [] };
  const start = alternatives()(end);
  return rest === '' && budget > 0 ? toDfa(start, end) : undefined;
}

function repeat(fragment: Fragment, quantifier: RegExpExecArray | null): Fragment {
  if (!quantifier) return fragment;
  const [symbol, minDigits, comma, maxDigits] = quantifier;
  const min = minDigits === undefined ? Number(symbol === '+') : Number(minDigits);
  const max = symbol === '?' ? 1 : minDigits !== undefined && !comma ? min : Number(maxDigits ?? Infinity);
  return (after) => {
    let state = after;
    if (max === Infinity) {
      state = { transitions: [after] };
      state.transitions.push(fragment(state));
    } else {
      for (let count = min; count < max; count++) state = { transitions: [fragment(state), after] };
    }
    for (let count = 0; count < min; count++) state = fragment(state);
    return state;
  };
}

/** Converts the NFA to a DFA by subset construction: each DFA state is the set of states that the NFA could be in. */
function toDfa(start: NfaState, end: NfaState): Automaton | undefined {
  const sets = [new Set<NfaState>(), epsilonClosure([start])];
  const next = new Uint8Array(MAX_STATES * 128);
  for (let from = 1; from < sets.length; from++) {
    if (sets.length > MAX_STATES) return undefined;
    for (let code = 0; code < 128; code++) {
      const character = String.fromCharCode(code);
      const reached = epsilonClosure(
        [...sets[from]!].flatMap((state) => (state.accepts?.test(character) ? state.transitions : [])),
      );
      const known = sets.findIndex((set) => set.size === reached.size && [...set].every((state) => reached.has(state)));
      next[from * 128 + code] = known === -1 ? sets.push(reached) - 1 : known;
    }
  }
  return { next, mayEnd: sets.map((set) => set.has(end)) };
}

function epsilonClosure(states: readonly NfaState[]): Set<NfaState> {
  const reached = new Set(states);
  for (const state of reached) if (!state.accepts) for (const target of state.transitions) reached.add(target);
  return reached;
}
