import type { Exchange } from '../http/exchange.js';
import { sharedStateOf } from '../http/shared-state.js';

const OPENED_SESSION = Symbol.for('bothways.openedSession');

/** Records that the request has asked for a session, even if the store then fails. */
export function markSessionOpened({ stream }: Exchange): void {
  sharedStateOf(stream)[OPENED_SESSION] = true;
}

/** Whether any router in the app has opened a session for this request. Its response may then be personal. */
export function hasOpenedSession({ stream }: Exchange): boolean {
  return sharedStateOf(stream)[OPENED_SESSION] === true;
}
