import type { Exchange } from './exchange.js';
import { sharedStateOf } from './shared-state.js';

const ANSWERED_ERROR = Symbol.for('bothways.answeredError');

/** Records that an error has reached the error handlers. */
export function markAnsweredError({ stream }: Exchange): void {
  sharedStateOf(stream)[ANSWERED_ERROR] = true;
}

/** Whether the response stands in for an error, whatever its status. Code on the way out may then have been skipped. */
export function hasAnsweredError({ stream }: Exchange): boolean {
  return sharedStateOf(stream)[ANSWERED_ERROR] === true;
}
