import type { Context, Next } from 'koa';
import type { KoaLayer, KoaRouter } from '../../src/adoption/hosts/koa.js';
import { wrapMethod } from '../../src/adoption/hosts/watch.js';
import { UnmatchedRequest } from '../../src/routing/dispatch/unmatched.js';
import type { Links } from '../../src/routing/links/links.js';
import { KoaExchange } from './exchange.js';
import { handleOutcome } from './outcome.js';

/** The result of `match` in @koa/router. */
interface LayerMatches {
  readonly path: readonly KoaLayer[];
  readonly pathAndMethod: readonly KoaLayer[];
  readonly route: boolean;
}

const answering = new WeakSet<KoaRouter>();

/**
 * Makes a @koa/router leave a 405 fallback on each request whose path it has, but only for other methods. A router
 * shows the context to nothing but the layers that it runs, so for such a request it gets a layer of ours.
 */
export function answerWrongMethods(koaRouter: KoaRouter, links: Links): void {
  if (answering.has(koaRouter)) return;
  answering.add(koaRouter);
  wrapMethod(koaRouter, 'match', (match): LayerMatches => {
    const matches = match() as LayerMatches;
    const route = matches.route ? undefined : matches.path.find(({ methods }) => methods.length > 0);
    if (route === undefined) return matches;
    const allowed = matches.path.flatMap(({ methods }) => methods);
    const leaveWrongMethod = (ctx: Context, next: Next) => {
      const exchange = new KoaExchange(ctx, next);
      return handleOutcome(exchange, { offer: () => new UnmatchedRequest(links, exchange).wrongMethod(allowed) });
    };
    // The layer sets no parameters, because a later router would inherit them.
    const changes = { name: undefined, stack: [leaveWrongMethod], captures: () => [] };
    return { ...matches, pathAndMethod: [Object.assign(Object.create(route) as KoaLayer, changes)], route: true };
  });
}
