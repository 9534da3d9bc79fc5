import { CallSite, type Source } from '../common/call-site.js';
import { BothwaysError } from '../common/errors.js';

/** The parts of a `PatternError`'s message. */
interface PatternErrorDetails {
  /** The malformed pattern. */
  pattern: string;
  /** The zero-based offset of the error in `pattern`. */
  index: number;
  /** A sentence that says what is wrong. */
  problem: string;
  /** A sentence that says how to fix the pattern. */
  remedy: string;
  /** Where the pattern was declared. Defaults to the current call site. */
  source?: Source | undefined;
}

/**
 * Thrown when a route or host pattern is malformed, with the code `E_PATTERN_SYNTAX`. The message points at the
 * offending character, suggests a fix, and says where the pattern was declared.
 *
 * @example
 * router.get('/users/:id?', handler); // PatternError: "?" cannot follow a parameter. ... Write /users/{?id}.
 */
export class PatternError extends BothwaysError {
  /** Always `'PatternError'`. */
  override name = 'PatternError';
  /** The malformed pattern. */
  readonly pattern: string;
  /** The zero-based offset of the error in `pattern`. */
  readonly index: number;

  /** Builds the message from the details of a syntax error. */
  constructor({ pattern, index, problem, remedy, source = new CallSite() }: PatternErrorDetails) {
    const pointer = `${' '.repeat(index)}^`;
    super('E_PATTERN_SYNTAX', `${problem}\n  ${pattern}\n  ${pointer}\n  ${remedy} Declared at ${source.toString()}`);
    this.pattern = pattern;
    this.index = index;
  }
}
