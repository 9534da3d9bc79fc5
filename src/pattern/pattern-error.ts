import { CallSite, type Source } from '../common/call-site.js';
import { BothwaysError } from '../common/errors.js';

interface Fault {
  pattern: string;
  index: number;
  problem: string;
  remedy: string;
  source?: Source | undefined;
}

/** A malformed pattern. The message points at the fault and gives the spelling to use. */
export class PatternError extends BothwaysError {
  override name = 'PatternError';
  readonly pattern: string;
  /** The offset of the fault in the pattern. */
  readonly index: number;

  constructor({ pattern, index, problem, remedy, source = new CallSite() }: Fault) {
    const pointer = `${' '.repeat(index)}^`;
    super('E_PATTERN_SYNTAX', `${problem}\n  ${pattern}\n  ${pointer}\n  ${remedy} Declared at ${source.toString()}`);
    this.pattern = pattern;
    this.index = index;
  }
}
