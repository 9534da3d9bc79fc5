import { isExpressApp, isExpressRouter } from '../../src/adoption/hosts/express-layers.js';
import { isKoaApp, isKoaRouter } from '../../src/adoption/hosts/koa.js';
import type { Source } from '../../src/common/call-site.js';
import { describe } from '../../src/common/errors.js';
import { throwAt } from '../../src/common/throw-at.js';
import { CORE } from '../../src/routing/router.js';

/** Throws the error for a wrong argument of `adopt`, with a remedy for what the argument seems to be. */
export function notAdoptable(target: unknown, expected: string, source: Source): never {
  throwAt('E_NOT_A_ROUTER', `adopt takes ${expected}, not ${describe(target)}. ${remedyFor(target)}`, source);
}

function remedyFor(target: unknown): string {
  const members = Object(target) as { router?: unknown };
  if (isExpressApp(target) || isExpressRouter(target)) return 'For Express, use the Router from bothways/express.';
  if (isKoaApp(target) || isKoaRouter(target)) return 'For Koa, use the Router from bothways/koa.';
  if (isKoaRouter(members.router)) return 'Pass the @koa/router itself, not its routes().';
  if (CORE in members) return 'To include another bothways router, use router.mount().';
  return 'Pass the app, as in router.adopt(app).';
}
