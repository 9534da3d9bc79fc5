// Tabs that open a site for the first time at the same moment each start a session. The browser keeps only the last
// cookie, so the other tabs show forms with the tokens of lost sessions. Therefore each such response also leaves its
// token in a cookie with a name of its own, and the surviving session adopts those tokens. It does so only while it is
// fresh, which is until its first change, so a cookie that another subdomain plants later is worth nothing.

import onDemand from '../common/on-demand.cjs';
import type { SessionContents, SessionEdit } from './contents.js';
import { keyOf, tokenOf } from './ids.js';

export function adoptTokens(tokens: readonly string[], id: string): SessionEdit {
  const own = tokenOf(id);
  const hashes = tokens.filter((token) => token !== own).map(keyOf);
  return (contents) => {
    if (contents.fresh && hashes.length > 0) contents.tokens = hashes;
    contents.fresh = undefined;
  };
}

export function forgetTokens(contents: SessionContents): void {
  contents.fresh = contents.tokens = undefined;
}

/** Whether a token is the session's own, or one that it has adopted. */
export function isValidToken(token: string, own: string, { tokens = [] }: SessionContents): boolean {
  const given = Buffer.from(keyOf(token));
  return [keyOf(own), ...tokens].some((hash) => onDemand.crypto().timingSafeEqual(given, Buffer.from(hash)));
}
