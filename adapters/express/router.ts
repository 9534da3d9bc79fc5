import type { RequestHandler } from 'express';
import { asError } from '../../src/http/as-error.js';
import type { AnyRequest } from '../../src/http/request.js';
import { isResponse } from '../../src/http/response.js';
import type { Dispatcher, DispatchResult } from '../../src/routing/dispatch/dispatcher.js';
import { CORE, Router as CoreRouter } from '../../src/routing/router.js';
import { leaveFallback } from '../shared/fallbacks.js';
import { HOST } from '../shared/symbols.js';
import { type App, ExpressExchange } from './exchange.js';
import { appendLastResort, bothwaysFallback } from './last-resort.js';

declare global {
  namespace Express {
    interface Request {
      /** The bothways request. Set in code wrapped by `fromExpress`, and in all middleware after `router.attach()`. */
      routing: AnyRequest;
    }
  }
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
      serve(dispatcher, new ExpressExchange(req, res, next));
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

function serve(dispatcher: Dispatcher, exchange: ExpressExchange): void {
  try {
    const outcome = dispatcher.serve(exchange);
    if (!(outcome instanceof Promise)) return handleOutcome(exchange, outcome);
    outcome.then((settled) => handleOutcome(exchange, settled)).catch((error: unknown) => fail(exchange, error));
  } catch (error) {
    fail(exchange, error);
  }
}

function handleOutcome(exchange: ExpressExchange, outcome: DispatchResult): void {
  if (isResponse(outcome)) return exchange.send(outcome);
  const { app } = exchange.req as { app?: App };
  leaveFallback(exchange, outcome);
  if (app) appendLastResort(app);
  exchange.downstream();
}

function fail(exchange: ExpressExchange, error: unknown): void {
  exchange.discardHeldResponse();
  exchange.downstream(asError(error));
}
