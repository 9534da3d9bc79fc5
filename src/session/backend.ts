import type { Exchange } from '../http/exchange.js';
import type { Contents, Edit } from './contents.js';

/** Holds the contents of a session for one request, and saves them: in a store of ours, or in the host's session. */
export interface SessionBackend {
  readonly id: string;
  readonly contents: Contents;
  /** Whether the session was there before this request, or has been saved since. */
  readonly exists: boolean;
  /** Whether a change can be saved without sending a cookie. */
  readonly canSaveLate: boolean;
  /** Whether it should be saved even if nothing changes, to put off its expiry. */
  readonly isTouchDue: boolean;
  /** How many bytes the contents may come to with a refused form among them. */
  readonly roomWithForm: number;
  change(edit: Edit): void;
  /** A change that nobody asked for. It starts no session, and failing to save it fails no request. */
  tidy(edit: Edit): void;
  regenerate(): void;
  destroy(): void;
  save(exchange: Exchange): Promise<void>;
}

export const OPEN_BACKEND = Symbol.for('bothways.keeperFor');

/** What `hostSessions()` gives: no store of its own, but a way into the session that the app has already. */
export interface HostSessions {
  [OPEN_BACKEND](exchange: Exchange): SessionBackend;
}
