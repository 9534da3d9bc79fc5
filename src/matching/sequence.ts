import type { ParamType } from '../pattern/param-types.js';
import type { Param, Variant } from '../pattern/pattern.js';
import { type Automaton, compileAutomaton } from './automaton.js';
import { readValue } from './values.js';

const PERCENT = 37;
const automata = new WeakMap<ParamType, Automaton | undefined>();

function automatonOf(type: ParamType | undefined): Automaton | undefined {
  if (type === undefined || type.regexp.ignoreCase) return undefined;
  if (!automata.has(type)) automata.set(type, compileAutomaton(type.source));
  return automata.get(type);
}

/** A parameter and the literal text that must follow it. */
interface Step {
  readonly param: Param;
  readonly suffix: string;
  readonly automaton: Automaton | undefined;
  /**
   * Whether each possible value must be validated by the type's `parse`. The type can reject one value yet accept a
   * longer one with the same end, so the search cannot skip positions that it has already scanned.
   */
  readonly needsValidation: boolean;
  /** The char code of the separator that a value cannot cross, or -1 if the value can span segments. */
  readonly stopCode: number;
}

/**
 * Matches a mix of literal text and parameters against one range of a path: a segment such as `{name}.{ext}`, or
 * everything from a wildcard on. It also matches hosts, where the separator is a dot.
 */
export class Sequence {
  readonly parts: Variant;
  readonly #prefix: string;
  readonly #steps: readonly Step[];

  constructor(parts: Variant, separator = '/') {
    const textFrom = (index: number): string => {
      const part = parts[index];
      return part?.kind === 'text' ? part.text + textFrom(index + 1) : '';
    };
    this.parts = parts;
    this.#prefix = textFrom(0);
    this.#steps = parts.flatMap((param, index) => {
      if (param.kind === 'text') return [];
      const automaton = automatonOf(param.type);
      const needsValidation = param.type !== undefined && (param.type.canReject || automaton === undefined);
      return {
        param,
        suffix: textFrom(index + 1),
        automaton,
        needsValidation,
        stopCode: param.spans ? -1 : separator.charCodeAt(0),
      };
    });
  }

  /** Whether the literal parts occur in order between `start` and `end`. This pre-check is far cheaper than `split`. */
  mayMatch(folded: string, start: number, end: number): boolean {
    const range = folded.slice(start, end);
    if (!range.startsWith(this.#prefix) || !range.endsWith(this.#steps.at(-1)?.suffix ?? '')) return false;
    let position = this.#prefix.length;
    for (const { suffix } of this.#steps) {
      position = range.indexOf(suffix, position);
      if (position === -1) return false;
      position += suffix.length;
    }
    return true;
  }

  /**
   * Returns each parameter's raw value, or `undefined` unless the parts match all of `path` from `start` to `end`.
   * Literal text is compared with `folded`, which is the path converted to the letter case of the literals.
   */
  split(path: string, folded: string, start: number, end: number): string[] | undefined {
    if (!this.mayMatch(folded, start, end)) return undefined;
    const search = new Search(this.#steps, path.slice(start, end), folded.slice(start, end));
    return search.matchFrom(0, this.#prefix.length) ? search.values.reverse() : undefined;
  }
}

/**
 * A memoized backtracking search, linear in the length of the text because it never repeats work. It records each
 * (step, position) that it has started from, and each (step, automaton state, position) that it has scanned.
 */
class Search {
  /** The matched values in reverse order, because they are pushed as the recursion unwinds. */
  readonly values: string[] = [];
  readonly #steps: readonly Step[];
  readonly #text: string;
  readonly #folded: string;
  /** One table per step, with a column per position. Row 0 marks start positions, and row N automaton state N. */
  readonly #visited: (Uint8Array | undefined)[];
  /** A stack of the end positions still to try, shared by all the steps in progress. */
  readonly #ends: number[] = [];
  #endCount = 0;

  constructor(steps: readonly Step[], text: string, folded: string) {
    this.#steps = steps;
    this.#text = text;
    this.#folded = folded;
    this.#visited = steps.map(() => undefined);
  }

  matchFrom(index: number, start: number): boolean {
    if (index === this.#steps.length) return start === this.#text.length;
    const step = this.#steps[index]!;
    const rows = step.needsValidation ? 1 : (step.automaton?.mayEnd.length ?? 2);
    const visited = (this.#visited[index] ??= new Uint8Array((this.#text.length + 1) * rows));
    if (visited[start] === 1) return false;
    visited[start] = 1;

    const first = this.#endCount;
    this.#collectEnds(index, start, visited);
    const last = this.#endCount - 1;
    for (let tried = first; tried <= last; tried++) {
      const end = this.#ends[step.param.split === 'first' ? tried : first + last - tried]!;
      if (step.needsValidation && readValue(step.param, this.#text.slice(start, end)) === undefined) continue;
      if (this.matchFrom(index + 1, end + step.suffix.length)) {
        return this.values.push(this.#text.slice(start, end)) > 0;
      }
    }
    this.#endCount = first;
    return false;
  }

  /**
   * Pushes, in ascending order, each untried position where a value that begins at `start` can end and be followed by
   * the step's suffix.
   */
  #collectEnds(index: number, start: number, visited: Uint8Array): void {
    const { param, suffix, automaton, needsValidation, stopCode } = this.#steps[index]!;
    const isLast = index === this.#steps.length - 1;
    const tried = isLast ? undefined : this.#visited[index + 1];
    const text = this.#text;
    const folded = this.#folded;
    const limit = text.length - suffix.length;
    let state = 1;
    let position = start;
    let mayEnd = param.mayBeEmpty;
    while (position <= limit) {
      if (mayEnd && (isLast ? position === limit : tried?.[position + suffix.length] !== 1)) {
        let matched = 0;
        while (matched < suffix.length && folded.charCodeAt(position + matched) === suffix.charCodeAt(matched)) {
          matched++;
        }
        if (matched === suffix.length) this.#ends[this.#endCount++] = position;
      }
      if (position === limit) return;
      let code = text.charCodeAt(position++);
      if (code === stopCode) return;
      if (code === PERCENT && escapedByte(text, position - 1) !== -1) {
        code = escapedByte(text, position - 1);
        position += 2;
        // Skip UTF-8 continuation bytes, so that a value never ends in the middle of a character.
        while (code >= 0xc0 && escapedByte(text, position) >> 6 === 2) position += 3;
      }
      if (automaton !== undefined) state = code < 128 ? automaton.next[state * 128 + code]! : 0;
      if (state === 0) return;
      if (!needsValidation) {
        const cell = state * (text.length + 1) + position;
        if (visited[cell] === 1) return;
        visited[cell] = 1;
      }
      mayEnd = automaton === undefined || automaton.mayEnd[state]!;
    }
  }
}

/** Decodes the `%XX` escape at `position` to a byte. Returns -1 if there is no valid escape there. */
function escapedByte(text: string, position: number): number {
  if (position + 2 >= text.length || text.charCodeAt(position) !== PERCENT) return -1;
  const high = hexDigit(text.charCodeAt(position + 1));
  const low = hexDigit(text.charCodeAt(position + 2));
  return high === -1 || low === -1 ? -1 : high * 16 + low;
}

function hexDigit(code: number): number {
  if (code >= 48 && code <= 57) return code - 48;
  const lower = code | 32;
  return lower >= 97 && lower <= 102 ? lower - 87 : -1;
}
