import type { NextFunction, RequestHandler } from 'express';
import type { Awaitable } from '../../src/common/awaitable.js';
import type { AnyRequest } from '../../src/http/request.js';
import { isResponse } from '../../src/http/response.js';
import { FallbackRank, type Outcome } from '../../src/routing/dispatch/dispatcher.js';
import { CORE, Router as CoreRouter } from '../../src/routing/router.js';
import { offer, takeOffer } from '../shared/fallbacks.js';
import { HOST } from '../shared/symbols.js';
import { type App, ExpressExchange } from './exchange.js';

declare global {
  namespace Express {
    interface Request {
      /** The request of bothways: in code wrapped by `fromExpress`, and everywhere after `router.attach()`. */
      routing: AnyRequest;
    }
  }
}

interface Pending {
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

  /** Serves the routes. Any other request goes on untouched. */
  middleware(): RequestHandler {
    const { dispatcher } = this[CORE];
    return function bothways(req, res, next) {
      const exchange = new ExpressExchange(req, res, next);
      conclude(exchange, dispatcher.serve(exchange));
    };
  }

  /** Sends our 405, OPTIONS and `onError` answers from this point, ahead of a catch-all of the app's own. */
  fallback(): RequestHandler {
    return bothwaysFallback;
  }

  /** Gives the app's own routes `req.routing`, for links, signature checks, the session and flash values. */
  attach(): RequestHandler {
    const { dispatcher } = this[CORE];
    return function bothwaysAttach(req, res, next) {
      const exchange = new ExpressExchange(req, res, next);
      exchange.leaveToHost();
      req.routing = dispatcher.attach(exchange);
      next();
    };
  }
}

const bothwaysFallback: RequestHandler = (req, res, next) => {
  const pending = res.headersSent ? undefined : takeOffer<Pending>(req);
  if (pending) pending.send(next);
  else next();
};

function conclude(exchange: ExpressExchange, outcome: Awaitable<Outcome>): void {
  if (outcome instanceof Promise) {
    outcome
      .then((settled) => conclude(exchange, settled))
      .catch((error: unknown) => {
        exchange.abandon();
        exchange.downstream(error);
      });
    return;
  }
  if (isResponse(outcome)) return exchange.send(outcome);
  if (outcome.rank !== FallbackRank.NONE) {
    const send = (next: NextFunction) => {
      exchange.downstream = next;
      conclude(exchange, outcome.answer());
    };
    offer<Pending>(exchange.req, { rank: outcome.rank, send });
    appendFallback(exchange.req.app);
  }
  exchange.downstream();
}

const closed = new WeakSet<App>();

/** Express does not come back to a middleware, so the last word needs one at the very end of the top app. */
function appendFallback(app: App): void {
  if (app.parent) return appendFallback(app.parent);
  if (closed.has(app)) return;
  closed.add(app);
  app.use(bothwaysFallback);
}
