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

/** A parameter, and the text that has to follow it. */
interface Step {
  readonly param: Param;
  readonly after: string;
  readonly automaton: Automaton | undefined;
  /** Whether a value still has to be shown to its type, which may refuse it and yet take a longer one with its end. */
  readonly needsCheck: boolean;
  /** The character that ends a value for good, or -1. */
  readonly stop: number;
}

/**
 * Texts and parameters that have to share one stretch of a path: a segment such as `{name}.{ext}`, or everything from
 * a wildcard on. Also a host, where the separator is a dot.
 */
export class Sequence {
  readonly parts: Variant;
  readonly #lead: string;
  readonly #steps: readonly Step[];

  constructor(parts: Variant, separator = '/') {
    const textFrom = (index: number): string => {
      const part = parts[index];
      return part?.kind === 'text' ? part.text + textFrom(index + 1) : '';
    };
    this.parts = parts;
    this.#lead = textFrom(0);
    this.#steps = parts.flatMap((param, index) => {
      if (param.kind === 'text') return [];
      const automaton = automatonOf(param.type);
      const needsCheck = param.type !== undefined && (param.type.refuses || automaton === undefined);
      return {
        param,
        after: textFrom(index + 1),
        automaton,
        needsCheck,
        stop: param.spans ? -1 : separator.charCodeAt(0),
      };
    });
  }

  /** Whether the texts stand in their order between `start` and `end`: far cheaper to learn than where the values are. */
  mayCover(probe: string, start: number, end: number): boolean {
    const stretch = probe.slice(start, end);
    if (!stretch.startsWith(this.#lead) || !stretch.endsWith(this.#steps.at(-1)?.after ?? '')) return false;
    let position = this.#lead.length;
    for (const { after } of this.#steps) {
      position = stretch.indexOf(after, position);
      if (position === -1) return false;
      position += after.length;
    }
    return true;
  }

  /**
   * The raw value of each parameter, if the parts cover `path` from `start` to `end`. Texts are compared with `probe`,
   * which is the path in the letter case that they are spelt in.
   */
  split(path: string, probe: string, start: number, end: number): string[] | undefined {
    if (!this.mayCover(probe, start, end)) return undefined;
    const search = new Search(this.#steps, path.slice(start, end), probe.slice(start, end));
    return search.from(0, this.#lead.length) ? search.values.reverse() : undefined;
  }
}

/**
 * A backtracking search that never does the same work twice, and so is linear in the length of the text: it remembers
 * each (step, position) that it started from, and each (step, automaton state, position) that it read past.
 */
class Search {
  /** Filled from the last parameter to the first, as the search returns. */
  readonly values: string[] = [];
  readonly #steps: readonly Step[];
  readonly #text: string;
  readonly #probe: string;
  /** For each step a row of marks for the starts, then a row for each state. */
  readonly #marks: (Uint8Array | undefined)[];
  /** The ends that are still to be tried, of all the steps under way. */
  readonly #ends: number[] = [];
  #endCount = 0;

  constructor(steps: readonly Step[], text: string, probe: string) {
    this.#steps = steps;
    this.#text = text;
    this.#probe = probe;
    this.#marks = steps.map(() => undefined);
  }

  from(index: number, start: number): boolean {
    if (index === this.#steps.length) return start === this.#text.length;
    const step = this.#steps[index]!;
    const rows = step.needsCheck ? 1 : (step.automaton?.mayEnd.length ?? 2);
    const marks = (this.#marks[index] ??= new Uint8Array((this.#text.length + 1) * rows));
    if (marks[start] === 1) return false;
    marks[start] = 1;

    const first = this.#endCount;
    this.#collectEnds(index, start, marks);
    const last = this.#endCount - 1;
    for (let tried = first; tried <= last; tried++) {
      const end = this.#ends[step.param.split === 'first' ? tried : first + last - tried]!;
      if (step.needsCheck && readValue(step.param, this.#text.slice(start, end)) === undefined) continue;
      if (this.from(index + 1, end + step.after.length)) return this.values.push(this.#text.slice(start, end)) > 0;
    }
    this.#endCount = first;
    return false;
  }

  /** Adds, in rising order, the untried positions at which a value from `start` may end with its text after it. */
  #collectEnds(index: number, start: number, marks: Uint8Array): void {
    const { param, after, automaton, needsCheck, stop } = this.#steps[index]!;
    const isLast = index === this.#steps.length - 1;
    const tried = isLast ? undefined : this.#marks[index + 1];
    const text = this.#text;
    const probe = this.#probe;
    const limit = text.length - after.length;
    let state = 1;
    let position = start;
    let mayEnd = param.mayBeEmpty;
    while (position <= limit) {
      if (mayEnd && (isLast ? position === limit : tried?.[position + after.length] !== 1)) {
        let matched = 0;
        while (matched < after.length && probe.charCodeAt(position + matched) === after.charCodeAt(matched)) matched++;
        if (matched === after.length) this.#ends[this.#endCount++] = position;
      }
      if (position === limit) return;
      let code = text.charCodeAt(position++);
      if (code === stop) return;
      if (code === PERCENT && escapedByte(text, position - 1) !== -1) {
        code = escapedByte(text, position - 1);
        position += 2;
        // The continuation bytes of a UTF-8 character stay with their first byte.
        while (code >= 0xc0 && escapedByte(text, position) >> 6 === 2) position += 3;
      }
      if (automaton !== undefined) state = code < 128 ? automaton.next[state * 128 + code]! : 0;
      if (state === 0) return;
      if (!needsCheck) {
        const mark = state * (text.length + 1) + position;
        if (marks[mark] === 1) return;
        marks[mark] = 1;
      }
      mayEnd = automaton === undefined || automaton.mayEnd[state]!;
    }
  }
}

/** The byte that the escape at `position` stands for, or -1 if there is none. */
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
