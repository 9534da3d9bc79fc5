import type { Context, Next } from 'koa';
import type { KoaLayer, KoaRouter } from '../../src/adoption/hosts/koa.js';
import { hasEveryMethod } from '../../src/adoption/hosts/snapshot.js';
import { wrapMethod } from '../../src/adoption/hosts/watch.js';
import { NO_OFFER } from '../../src/routing/dispatch/fallback.js';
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

/** What the routers note on the context. `matched` has the layers of every router that match the path. */
type RoutedContext = Context & { readonly matched: readonly KoaLayer[]; routeMatched?: boolean };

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
    // An exclusive router runs only one layer, which must stay its own.
    const isServed = koaRouter.opts?.exclusive ? matches.route : matches.pathAndMethod.some(isForSomeMethods);
    const route = isServed ? undefined : matches.path.find(isForSomeMethods);
    if (route === undefined) return matches;
    const leaveWrongMethod = (ctx: RoutedContext, next: Next) => {
      if (ctx.routeMatched) ctx.routeMatched = matches.route;
      const exchange = new KoaExchange(ctx, next);
      const offer = () => {
        const allowed = ctx.matched.filter(isForSomeMethods).flatMap(({ methods }) => methods);
        return allowed.includes(ctx.method) ? NO_OFFER : new UnmatchedRequest(links, exchange).wrongMethod(allowed);
      };
      return handleOutcome(exchange, { offer });
    };
    // The layer sets no parameters, because a later router would inherit them.
    const changes = { name: undefined, stack: [leaveWrongMethod], captures: () => [] };
    const layer = Object.assign(Object.create(route) as KoaLayer, changes);
    return { ...matches, pathAndMethod: [layer, ...(matches.route ? matches.pathAndMethod : [])], route: true };
  });
}

/** Middleware has no methods, and a guard such as `router.all('/admin/*rest', guard)` has them all. */
function isForSomeMethods({ methods }: KoaLayer): boolean {
  return methods.length > 0 && !hasEveryMethod(methods);
}
