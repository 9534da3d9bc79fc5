import type { Source } from './call-site.js';

/** A declaration that loads, but does not do what its author is likely to expect. */
export interface DeclarationWarning {
  /** The process warning's code. `bothways check` shows `BOTHWAYS_COLON_TEXT` as `colon-text`. */
  readonly code: `BOTHWAYS_${string}`;
  readonly problem: string;
  readonly remedy: string;
  readonly source: Source;
}

/** The declaration warnings of one router. Each is emitted as a process warning once, and kept for `bothways check`. */
export class Warnings {
  readonly #byMessage = new Map<string, DeclarationWarning>();

  add(warning: DeclarationWarning): void {
    const { code, problem, remedy, source } = warning;
    const message = `${problem} ${remedy} Declared at ${source.toString()}`;
    if (this.#byMessage.has(message)) return;
    this.#byMessage.set(message, warning);
    process.emitWarning(message, { code });
  }

  list(): DeclarationWarning[] {
    return [...this.#byMessage.values()];
  }
}
