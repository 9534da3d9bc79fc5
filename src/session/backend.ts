import type { Exchange } from '../http/exchange.js';
import type { SessionContents, SessionEdit } from './contents.js';

/** Holds one request's session contents and saves them, either to a `SessionStore` or to the host's session. */
export interface SessionBackend {
  readonly id: string;
  readonly contents: SessionContents;
  /** Whether the session was there before this request, or has been saved since. */
  readonly exists: boolean;
  /** Whether a change can be saved without sending a cookie. */
  readonly canSaveLate: boolean;
  /** Whether the session should be saved even if unchanged, to extend its expiry. */
  readonly isTouchDue: boolean;
  /** The size limit of the contents, in bytes, when they include a failed submission. */
  readonly maxBytesWithForm: number;
  /** Whether edits are replayed on the latest stored contents in one atomic write, which `update` and owners need. */
  readonly isAtomic?: boolean;
  /** Whether another request has ended the session, so that this request's changes are dropped. */
  readonly isSuperseded?: boolean;
  change(edit: SessionEdit): void;
  /** Applies an internal edit. It never starts a session, and a failure to save it does not fail the request. */
  housekeep(edit: SessionEdit): void;
  regenerate(): void;
  destroy(): void;
  save(exchange: Exchange): Promise<void>;
}

export const OPEN_BACKEND = Symbol.for('bothways.keeperFor');

/** The result of `hostSessions()`, to pass as `session.store`. It adapts the app's existing session middleware. */
export interface HostSessions {
  /** Called by the router to open the host's session for a request. Not for application code. */
  [OPEN_BACKEND](exchange: Exchange): SessionBackend;
}
