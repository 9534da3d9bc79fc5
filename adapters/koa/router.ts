import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Middleware } from 'koa';
import type { AdoptOptions } from '../../src/adoption/adopt-options.js';
import { WithCall } from '../../src/adoption/with-call.js';
import type { HostBindings, HostMiddleware, RequestWith, WithOptions } from '../../src/adoption/with-options.js';
import { errorPage } from '../../src/http/error-page.js';
import { isHttpError } from '../../src/http/http-error.js';
import { responseHead } from '../../src/http/lifecycle.js';
import type { AnyRequest } from '../../src/http/request.js';
import { CORE, Router as CoreRouter } from '../../src/routing/router.js';
import type { None } from '../../src/routing/verb-types.js';
import { HOST } from '../shared/symbols.js';
import { markMiddleware } from '../shared/with.js';
import { type AdoptableByKoa, adoptKoa } from './adopt.js';
import { KoaExchange, koaLocationOf } from './exchange.js';
import { fail, handleOutcome, isUnanswered, sendFallback } from './outcome.js';
import { type KoaWithMiddleware, koaWithMiddleware } from './with.js';

declare module 'koa' {
  interface ExtendableContext {
    /** The bothways request. Set in code wrapped by `fromKoa`, and after `router.with()` or `router.attach()`. */
    routing: AnyRequest;
  }
}

/**
 * The router for Koa 2 and 3.
 *
 * @example
 * const router = new Router();
 * router.get('/hello/{name}', (request) => `Hello, ${request.params.name}`);
 * app.use(router.middleware());
 */
export class Router<Params extends object = object> extends CoreRouter<Params> {
  /** @internal */
  readonly [HOST] = 'koa';

  /**
   * Returns the Koa middleware that serves the routes. A request that matches no route continues to the rest of the app
   * with its body unread. Errors that no `onError` handler answers are thrown to upstream middleware.
   *
   * @example
   * app.use(router.middleware());
   */
  middleware(): Middleware {
    const { dispatcher } = this[CORE];
    const middleware: Middleware = function bothways(ctx, next) {
      const exchange = new KoaExchange(ctx, next, koaLocationOf(ctx, middleware));
      try {
        return handleOutcome(exchange, dispatcher.serve(exchange));
      } catch (error) {
        return fail(exchange, error);
      }
    };
    return markMiddleware(middleware, this);
  }

  /**
   * Returns middleware that sends the router's 405, OPTIONS and `onError` responses for unmatched requests. By default
   * these are sent only if nothing else in the app responds, so mount this before a catch-all handler.
   *
   * @example
   * app.use(router.fallback());
   * app.use((ctx) => ctx.throw(404, 'No such page'));
   */
  fallback(): Middleware {
    return async function bothwaysFallback(ctx, next) {
      if (!isUnanswered(ctx) || !(await sendFallback(ctx))) await next();
    };
  }

  /**
   * Returns middleware that sets `ctx.routing`, so that plain Koa routes can use links, signature checks, the session
   * and flash values. Mount it before those routes, at the same path as the router (or set `baseUrl`).
   *
   * @example
   * app.use(router.attach());
   * app.use((ctx) => ctx.redirect(ctx.routing.uri('home')));
   */
  attach(): Middleware {
    const { dispatcher } = this[CORE];
    const middleware: Middleware = async function bothwaysAttach(ctx, next) {
      const exchange = new KoaExchange(ctx, next, koaLocationOf(ctx, middleware));
      exchange.markAttached();
      ctx.routing = dispatcher.attach(exchange);
      try {
        await next();
        if (ctx.respond === false || exchange.isHeld) return;
        // Run the tasks now, not at the first byte: koa-session writes its cookie before the response starts.
        await exchange.lifecycle.runBeforeHeaders(responseHead(ctx.status, ctx.res.getHeader('content-disposition')));
      } catch (error) {
        if (!isHttpError(error) || error.status < 500 || ctx.res.headersSent) throw error;
        exchange.report(error);
        exchange.deliver(errorPage(error, exchange));
      }
    };
    return markMiddleware(middleware, this);
  }

  /**
   * Returns Koa middleware that gives one of the app's own routes a name, bindings, a signature check, validation,
   * uploads or middleware. It runs the same steps as this router's routes, and refuses in the same way. The next
   * handler finds the result in `ctx.routing`, or with its types in `.of(ctx)`. The router's global middleware and the
   * CSRF check run only if they are listed in `middleware`.
   *
   * @throws `E_UNKNOWN_OPTION` or `E_INVALID_OPTION` for a bad option, and `E_DUPLICATE_NAME` if the name is taken.
   * @example
   * const post = router.with({ name: 'post', bind: { post: Post } });
   * koaRouter.get('/posts/:post', post, (ctx) => (ctx.body = post.of(ctx).params.post));
   */
  with<
    const Bind extends HostBindings = None,
    Schema extends StandardSchemaV1 = never,
    const Items extends readonly unknown[] = unknown[],
  >(
    options: WithOptions<Bind & HostBindings, Schema, HostMiddleware<Items>>,
  ): KoaWithMiddleware<RequestWith<Bind, Schema, Items>> {
    const call = new WithCall(this[CORE], options as WithOptions);
    return markMiddleware(koaWithMiddleware(call), this, call) as KoaWithMiddleware<never>;
  }

  /**
   * Makes the routes of a Koa app or `@koa/router` known to `uri`, `signedUri`, `list`, `openapi` and the command. That
   * includes nested routers, sub-apps and routes that are added later. Koa still serves them.
   *
   * @throws `E_NOT_A_ROUTER` for any other argument, `E_DUPLICATE_NAME` if a route's name is taken, and
   * `E_UNKNOWN_BINDING` if a `bind` names a parameter that its route lacks.
   * @example
   * router.adopt(app, { index: true }).uri('post', { post: 7 }); // '/posts/7'
   */
  adopt(target: AdoptableByKoa, options?: AdoptOptions): this {
    adoptKoa(this, target, options);
    return this;
  }
}
