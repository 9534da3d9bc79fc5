/**
 * Reads a value one character at a time, and says after each whether the value may end there. That lets several typed
 * parameters share a segment in linear time, where trying a regex on every possible slice would take quadratic time.
 */
export interface Automaton {
  /** `next[state * 128 + code]` is the state after an ASCII character, or 0 if it is refused. Reading starts in 1. */
  readonly next: Uint8Array;
  readonly mayEnd: readonly boolean[];
}

/** A state of the nondeterministic machine. Without `accepts`, its exits cost no character. */
interface State {
  readonly accepts?: RegExp;
  readonly exits: State[];
}

/** Builds the states for a piece of a regex, given the state that follows the piece. */
type Piece = (after: State) => State;

const MAX_STATES = 64;
const ASCII_ATOM = /^(?:\\[dw]|\\[^\w\s]|\[(?!\^)(?:\\[dw]|\\[^\w\s]|[ -[^-~])+\]|[\w ,:;=@~!&'%-])/;
const QUANTIFIER = /^(?:[?*+]|\{(\d{1,2})(,(\d{1,2})?)?\})/;

/**
 * Compiles a regex made of ASCII characters and classes, groups, alternatives and quantifiers, as all built-in types
 * are. Gives `undefined` for anything richer or larger.
 */
export function compileAutomaton(source: string): Automaton | undefined {
  let rest = source;
  let budget = MAX_STATES * 8;
  const take = (token: RegExp) => {
    const found = token.exec(rest);
    rest = rest.slice(found?.[0].length ?? 0);
    return found;
  };

  function alternatives(): Piece {
    const choices = [sequence()];
    while (take(/^\|/)) choices.push(sequence());
    return (after) => ({ exits: budget-- > 0 ? choices.map((choice) => choice(after)) : [] });
  }

  function sequence(): Piece {
    const pieces: Piece[] = [];
    for (let piece = atom(); piece; piece = atom()) pieces.push(repeat(piece, take(QUANTIFIER)));
    return (after) => pieces.reduceRight((next, piece) => piece(next), after);
  }

  function atom(): Piece | undefined {
    if (take(/^\((?:\?:|(?!\?))/)) {
      const group = alternatives();
      if (!take(/^\)/)) budget = 0;
      return group;
    }
    const character = take(ASCII_ATOM)?.[0];
    if (character === undefined) return undefined;
    const accepts = new RegExp(character);
    return (after) => ({ accepts, exits: [after] });
  }

  const end: State = { exits: [] };
  const start = alternatives()(end);
  return rest === '' && budget > 0 ? determinise(start, end) : undefined;
}

function repeat(piece: Piece, quantifier: RegExpExecArray | null): Piece {
  if (!quantifier) return piece;
  const [sign, least, comma, most] = quantifier;
  const min = least === undefined ? Number(sign === '+') : Number(least);
  const max = sign === '?' ? 1 : least !== undefined && !comma ? min : Number(most ?? Infinity);
  return (after) => {
    let state = after;
    if (max === Infinity) {
      state = { exits: [after] };
      state.exits.push(piece(state));
    } else {
      for (let count = min; count < max; count++) state = { exits: [piece(state), after] };
    }
    for (let count = 0; count < min; count++) state = piece(state);
    return state;
  };
}

/** The subset construction: each state of the result stands for all the states that the machine could be in. */
function determinise(start: State, end: State): Automaton | undefined {
  const sets = [new Set<State>(), closure([start])];
  const next = new Uint8Array(MAX_STATES * 128);
  for (let from = 1; from < sets.length; from++) {
    if (sets.length > MAX_STATES) return undefined;
    for (let code = 0; code < 128; code++) {
      const character = String.fromCharCode(code);
      const reached = closure([...sets[from]!].flatMap((state) => (state.accepts?.test(character) ? state.exits : [])));
      const known = sets.findIndex((set) => set.size === reached.size && [...set].every((state) => reached.has(state)));
      next[from * 128 + code] = known === -1 ? sets.push(reached) - 1 : known;
    }
  }
  return { next, mayEnd: sets.map((set) => set.has(end)) };
}

function closure(states: readonly State[]): Set<State> {
  const reached = new Set(states);
  for (const state of reached) if (!state.accepts) for (const exit of state.exits) reached.add(exit);
  return reached;
}
