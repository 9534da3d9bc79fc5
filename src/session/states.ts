// The life of a session. Nothing here compares the clocks of two machines: the store's compare-and-swap orders all
// writes, and a clock only says when a record expires.
//
// A key in the store only ever moves forward through these states. `repository.ts` makes the transitions.
//
//   absent ──create──▶ live ──regenerate()──▶ moved      a tombstone that names the successor's key
//                      │  ▲
//                      │  └── update
//                      └──destroy(), endSessions()──▶ ended      a tombstone
//
// A logout that finds `moved` follows it, and ends the successor. Every other write to a tombstone is dropped.
//
// The browser has one more copy of the truth, its cookie, and any response can overwrite that. So each request has a
// standing, which says whether it may save and set a cookie. `store-backend.ts` follows the table below.

import type { Order } from './endings.js';
import type { SessionRecord } from './record.js';

export type Standing =
  /** It has no session, and may start one. */
  | 'guest'
  /** It has a live session. */
  | 'live'
  /** It has called `destroy()` on its live session, and the store does not know yet. */
  | 'leaving'
  /** The browser may hold a cookie that this request lacks. Only `regenerate()` may replace that cookie. */
  | 'blind'
  /** Its session ended elsewhere, perhaps while it was under way. Only a login may replace the browser's cookie. */
  | 'contested'
  /** It was `contested`, and has called `regenerate()`. That is a login if it also sets a value. */
  | 'claiming'
  /** `endSessions()` ended its session while it was under way. It may leave a message, but no value. */
  | 'revoked'
  /** Its session ended while it was under way, so the browser's cookie is newer than anything it could send. */
  | 'superseded';

export type SessionEvent =
  | 'regenerate'
  | 'destroy'
  /** The request is about to save a session that holds values. */
  | 'hasValues'
  /** The store has accepted the session. */
  | 'stored'
  /** The store holds a tombstone where the request wanted to write. */
  | 'lost'
  /** That tombstone comes from `endSessions()`, which sends the browser no new cookie. */
  | 'revoked'
  /** This request has ended the session, or its successor. */
  | 'loggedOut'
  /** Another request had already ended it. */
  | 'loggedOutElsewhere';

/** An event that is not listed leaves the standing as it is. */
const TRANSITIONS: Record<Standing, Partial<Record<SessionEvent, Standing>>> = {
  guest: { stored: 'live', lost: 'superseded' },
  live: { destroy: 'leaving', lost: 'superseded', revoked: 'revoked' },
  leaving: { stored: 'live', loggedOut: 'guest', loggedOutElsewhere: 'superseded', revoked: 'revoked' },
  revoked: { hasValues: 'superseded', stored: 'superseded' },
  blind: { regenerate: 'guest', loggedOut: 'guest' },
  contested: { regenerate: 'claiming', loggedOut: 'guest' },
  claiming: { hasValues: 'guest', loggedOut: 'guest' },
  superseded: { loggedOut: 'guest' },
};

export function nextStanding(standing: Standing, event: SessionEvent): Standing {
  return TRANSITIONS[standing][event] ?? standing;
}

/** Whether the request's changes are saved. In any other standing they are dropped, and no cookie is set. */
export function maySave(standing: Standing): boolean {
  return standing === 'guest' || standing === 'live' || standing === 'leaving' || standing === 'revoked';
}

/** What is known of a request when it opens its session. Each is asked only if the answer matters. */
export interface Circumstances {
  /** Whether the browser would have left the cookie out of this request, if it has one. */
  isCookieWithheld(): boolean;
  /** Whether the visitor is loading a page, rather than a script working in the background. */
  isNavigation(): boolean;
  /** When the request was sent, relative to the end of its session. */
  order(): Order;
}

export function firstStanding(record: SessionRecord | undefined, request: Circumstances): Standing {
  if (record === undefined) return request.isCookieWithheld() ? 'blind' : 'guest';
  if (record.state === 'live') return 'live';
  // A revoked session's browser was sent no new cookie, so there is none to protect.
  if (record.isRevoked) return 'guest';
  const order = request.order();
  if (order === 'before') return 'superseded';
  if (order === 'unknown') return 'contested';
  return request.isNavigation() ? 'guest' : 'blind';
}
