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

/**
 * Texts and parameters that have to share one stretch of a path: a segment such as `{name}.{ext}`, or everything from
 * a wildcard on. Also a host, where the separator is a dot.
 */
export class Sequence {
  readonly parts: Variant;
  readonly separator: number;

  constructor(parts: Variant, separator = '/') {
    this.parts = parts;
    this.separator = separator.charCodeAt(0);
  }

  /**
   * The raw value of each parameter, if the parts cover `path` from `start` to `end`. Texts are compared with `probe`,
   * which is the path in the letter case that they are spelt in.
   */
  split(path: string, probe: string, start: number, end: number): string[] | undefined {
    const search = new Search(this, path.slice(start, end), probe.slice(start, end));
    return search.from(0, 0) ? search.values.reverse() : undefined;
  }
}

/**
 * A backtracking search that never does the same work twice, and so is linear in the length of the text: it remembers
 * each (part, position) from which the rest failed, and each (part, automaton state, position) that it read past.
 */
class Search {
  /** Filled from the last parameter to the first, as the search returns. */
  readonly values: string[] = [];
  readonly #sequence: Sequence;
  readonly #text: string;
  readonly #probe: string;
  readonly #failed: (Uint8Array | undefined)[] = [];
  readonly #read: (Uint8Array | undefined)[] = [];

  constructor(sequence: Sequence, text: string, probe: string) {
    this.#sequence = sequence;
    this.#text = text;
    this.#probe = probe;
  }

  from(index: number, position: number): boolean {
    const part = this.#sequence.parts[index];
    if (part === undefined) return position === this.#text.length;
    const failed = (this.#failed[index] ??= new Uint8Array(this.#text.length + 1));
    if (failed[position] === 1) return false;
    const matches =
      part.kind === 'text'
        ? this.#probe.startsWith(part.text, position) && this.from(index + 1, position + part.text.length)
        : this.#param(index, part, position);
    if (!matches) failed[position] = 1;
    return matches;
  }

  #param(index: number, param: Param, start: number): boolean {
    const ends = this.#ends(index, param, start);
    const needsCheck = param.type !== undefined && (param.type.refuses || automatonOf(param.type) === undefined);
    for (const end of param.split === 'first' ? ends : ends.reverse()) {
      if (this.#failed[index + 1]?.[end] === 1) continue;
      if (needsCheck && readValue(param, this.#text.slice(start, end)) === undefined) continue;
      if (this.from(index + 1, end)) {
        this.values.push(this.#text.slice(start, end));
        return true;
      }
    }
    return false;
  }

  /** The positions, in rising order, at which a value that starts at `start` may end and that are still untried. */
  #ends(index: number, param: Param, start: number): number[] {
    const text = this.#text;
    const width = text.length + 1;
    const automaton = automatonOf(param.type);
    const stop = param.spans ? -1 : this.#sequence.separator;
    const following = this.#sequence.parts[index + 1];
    const wanted = following?.kind === 'text' ? following.text.charCodeAt(0) : -1;
    // A type that we cannot see into may refuse a value and yet take a longer one with the same end.
    const remembers = param.type === undefined || (automaton !== undefined && !param.type.refuses);
    const read = remembers
      ? (this.#read[index] ??= new Uint8Array(width * (automaton?.mayEnd.length ?? 2)))
      : undefined;

    const ends = param.mayBeEmpty ? [start] : [];
    let state = 1;
    for (let position = start; position < text.length; ) {
      let code = text.charCodeAt(position++);
      if (code === stop) break;
      if (code === PERCENT && escapedByte(text, position - 1) !== -1) {
        code = escapedByte(text, position - 1);
        position += 2;
        // The continuation bytes of a UTF-8 character stay with their first byte.
        while (code >= 0xc0 && escapedByte(text, position) >> 6 === 2) position += 3;
      }
      if (automaton) state = code < 128 ? automaton.next[state * 128 + code]! : 0;
      if (state === 0 || read?.[state * width + position] === 1) break;
      if (read) read[state * width + position] = 1;
      if (automaton && !automaton.mayEnd[state]) continue;
      if (following ? wanted === -1 || this.#probe.charCodeAt(position) === wanted : position === text.length) {
        ends.push(position);
      }
    }
    return ends;
  }
}

/** The byte that the escape at `position` stands for, or -1 if there is none. */
function escapedByte(text: string, position: number): number {
  if (text.charCodeAt(position) !== PERCENT) return -1;
  const [high, low] = [hexDigit(text.charCodeAt(position + 1)), hexDigit(text.charCodeAt(position + 2))];
  return high === -1 || low === -1 ? -1 : high * 16 + low;
}

function hexDigit(code: number): number {
  if (code >= 48 && code <= 57) return code - 48;
  const lower = code | 32;
  return lower >= 97 && lower <= 102 ? lower - 87 : -1;
}
