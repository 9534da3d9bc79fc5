import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { RequestHandler } from 'express';
import type { AdoptOptions } from '../../src/adoption/adopt-options.js';
import { WithCall } from '../../src/adoption/with-call.js';
import type { HostBindings, HostMiddleware, RequestWith, WithOptions } from '../../src/adoption/with-options.js';
import { asError } from '../../src/http/as-error.js';
import type { AnyRequest } from '../../src/http/request.js';
import { isResponse } from '../../src/http/response.js';
import type { Dispatcher, DispatchResult } from '../../src/routing/dispatch/dispatcher.js';
import { CORE, Router as CoreRouter } from '../../src/routing/router.js';
import type { None } from '../../src/routing/verb-types.js';
import { leaveFallback } from '../shared/fallbacks.js';
import { HOST } from '../shared/symbols.js';
import { markMiddleware } from '../shared/with.js';
import { type AdoptableByExpress, adoptExpress } from './adopt.js';
import { type App, ExpressExchange } from './exchange.js';
import { appendLastResort, bothwaysFallback } from './last-resort.js';
import { type ExpressWithMiddleware, expressWithMiddleware } from './with.js';

declare global {
  namespace Express {
    interface Request {
      /** The bothways request. Set in code wrapped by `fromExpress`, and after `router.with()` or `router.attach()`. */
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
    const middleware: RequestHandler = function bothways(req, res, next) {
      serve(dispatcher, new ExpressExchange(req, res, next));
    };
    return markMiddleware(middleware, this);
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
    const middleware: RequestHandler = function bothwaysAttach(req, res, next) {
      const exchange = new ExpressExchange(req, res, next);
      exchange.markAttached();
      req.routing = dispatcher.attach(exchange);
      next();
    };
    return markMiddleware(middleware, this);
  }

  /**
   * Returns Express middleware that gives one of the app's own routes a name, bindings, a signature check, validation,
   * uploads or middleware. It runs the same steps as this router's routes, and refuses in the same way. The next
   * handler finds the result in `req.routing`, or with its types in `.of(req)`. The router's global middleware and the
   * CSRF check run only if they are listed in `middleware`.
   *
   * @throws `E_UNKNOWN_OPTION` or `E_INVALID_OPTION` for a bad option, and `E_DUPLICATE_NAME` if the name is taken.
   * @example
   * const post = router.with({ name: 'post', bind: { post: Post } });
   * app.get('/posts/:post', post, (req, res) => res.json(post.of(req).params.post));
   */
  with<
    const Bind extends HostBindings = None,
    Schema extends StandardSchemaV1 = never,
    const Items extends readonly unknown[] = unknown[],
  >(
    options: WithOptions<Bind & HostBindings, Schema, HostMiddleware<Items>>,
  ): ExpressWithMiddleware<RequestWith<Bind, Schema, Items>> {
    const call = new WithCall(this[CORE], options as WithOptions);
    return markMiddleware(expressWithMiddleware(call), this, call) as ExpressWithMiddleware<never>;
  }

  /**
   * Makes the routes of an Express app or router known to `uri`, `signedUri`, `list`, `openapi` and the command. That
   * includes nested routers, sub-apps and routes that are added later. Express still serves them.
   *
   * @throws `E_NOT_A_ROUTER` for any other argument, `E_DUPLICATE_NAME` if a route's name is taken, and
   * `E_UNKNOWN_BINDING` if a `bind` names a parameter that its route lacks.
   * @example
   * router.adopt(app, { index: true }).uri('post', { post: 7 }); // '/posts/7'
   */
  adopt(target: AdoptableByExpress, options?: AdoptOptions): this {
    adoptExpress(this, target, options);
    return this;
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
