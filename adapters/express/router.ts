import type { NextFunction, RequestHandler } from 'express';
import type { Awaitable } from '../../src/common/awaitable.js';
import type { AnyRequest } from '../../src/http/request.js';
import { isResponse } from '../../src/http/response.js';
import { type DispatchResult, FallbackRank } from '../../src/routing/dispatch/dispatcher.js';
import { CORE, Router as CoreRouter } from '../../src/routing/router.js';
import { offerFallback, takeFallback } from '../shared/fallbacks.js';
import { HOST } from '../shared/symbols.js';
import { type App, ExpressExchange } from './exchange.js';

declare global {
  namespace Express {
    interface Request {
      /** The bothways request. Set in code wrapped by `fromExpress`, and in all middleware after `router.attach()`. */
      routing: AnyRequest;
    }
  }
}

interface PendingFallback {
  readonly rank: (typeof FallbackRank)[keyof typeof FallbackRank];
  readonly send: (next: NextFunction) => void;
}

/**
 * The router for Express 4 and 5.
 *
 * @example
 * const router = new Router();
 * router.get('/hello/{name}', (request) => `Hello, ${request.params.name}`);
 * app.use(router.middleware());
 */
export class Router<Params extends object = object> extends CoreRouter<Params> {
  /** @internal */
  readonly [HOST] = 'express';

  /**
   * Returns the Express middleware that serves the routes. A request that matches no route continues to the rest of the
   * app with its body unread. Errors that no `onError` handler answers go to `next(error)`.
   *
   * @example
   * app.use(router.middleware());
   */
  middleware(): RequestHandler {
    const { dispatcher } = this[CORE];
    return function bothways(req, res, next) {
      const exchange = new ExpressExchange(req, res, next);
      handleOutcome(exchange, dispatcher.serve(exchange));
    };
  }

  /**
   * Returns middleware that sends the router's 405, OPTIONS and `onError` responses for unmatched requests. By default
   * these are sent only if nothing else in the app responds, so mount this before a catch-all handler.
   *
   * @example
   * app.use(router.fallback());
   * app.use((req, res) => res.status(404).send('No such page'));
   */
  fallback(): RequestHandler {
    return bothwaysFallback;
  }

  /**
   * Returns middleware that sets `req.routing`, so that plain Express routes can use links, signature checks, the
   * session and flash values. Mount it before those routes, at the same path as the router (or set `baseUrl`).
   *
   * @example
   * app.use(router.attach());
   * app.get('/legacy', (req, res) => res.redirect(req.routing.uri('home')));
   */
  attach(): RequestHandler {
    const { dispatcher } = this[CORE];
    return function bothwaysAttach(req, res, next) {
      const exchange = new ExpressExchange(req, res, next);
      exchange.markAttached();
      req.routing = dispatcher.attach(exchange);
      next();
    };
  }
}

const bothwaysFallback: RequestHandler = (req, res, next) => {
  const pending = res.headersSent ? undefined : takeFallback<PendingFallback>(req);
  if (pending) pending.send(next);
  else next();
};

function handleOutcome(exchange: ExpressExchange, outcome: Awaitable<DispatchResult>): void {
  if (outcome instanceof Promise) {
    outcome
      .then((settled) => handleOutcome(exchange, settled))
      .catch((error: unknown) => {
        exchange.discardHeldResponse();
        exchange.downstream(error);
      });
    return;
  }
  if (isResponse(outcome)) return exchange.send(outcome);
  if (outcome.rank !== FallbackRank.NONE) {
    const send = (next: NextFunction) => {
      exchange.downstream = next;
      handleOutcome(exchange, outcome.answer());
    };
    offerFallback<PendingFallback>(exchange.req, { rank: outcome.rank, send });
    appendFallback(exchange.req.app);
  }
  exchange.downstream();
}

const appsWithFallback = new WeakSet<App>();

/**
 * Appends the fallback middleware to the top-level app, once. Express never returns to a middleware after `next()`, so
 * this is the only way to respond after every other route has passed.
 */
function appendFallback(app: App): void {
  if (app.parent) return appendFallback(app.parent);
  if (appsWithFallback.has(app)) return;
  appsWithFallback.add(app);
  app.use(bothwaysFallback);
}
