import type { Class } from '../../common/class.js';
import { didYouMean } from '../../common/nearest.js';
import { throwAt } from '../../common/throw-at.js';
import { normalName, shortName } from '../shared/class-names.js';

/** Looks up the part handlers or object types that route files refer to, by full or short PHP class name. */
export class NamedClasses<Value extends object> {
  readonly #option: string;
  readonly #given: readonly (readonly [string, Value])[];
  readonly #discovered: readonly (readonly [string, Value])[];

  constructor(option: string, given: readonly Value[] | Readonly<Record<string, Value>>, discovered: Iterable<Class>) {
    const byOwnName = (value: unknown) => [(value as Class).name, value as Value] as const;
    this.#option = option;
    this.#given = Array.isArray(given) ? given.map(byOwnName) : Object.entries(given);
    this.#discovered = Array.from(discovered, byOwnName);
  }

  /** Throws an error with the given `code` if the name is unknown. */
  find(name: string, code: `E_${string}`, source: string): Value {
    const full = normalName(name);
    for (const [entries, wanted] of [
      [this.#given, full],
      [this.#given, shortName(full)],
      [this.#discovered, shortName(full)],
    ] as const) {
      const found = new Set(entries.filter(([key]) => normalName(key) === wanted).map(([, value]) => value));
      if (found.size === 1) return [...found][0]!;
      if (found.size > 1) {
        const problem = `Several classes could be "${name}". Pass one under that full name in "${this.#option}".`;
        throwAt('E_AMBIGUOUS_CLASS', problem, source);
      }
    }
    const names = this.#given.map(([key]) => key);
    const hint = didYouMean(shortName(name), names) || didYouMean(name, names);
    const remedy = `Pass it: flow(router, { ${this.#option}: { ${shortName(name)} } }).`;
    return throwAt(code, `"${name}" is not among the ${this.#option}.${hint} ${remedy}`, source);
  }
}
