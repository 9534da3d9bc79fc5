import type { RequestListener } from 'node:http';
import { andThen } from '../../src/common/awaitable.js';
import { type AnyRouter, Router as CoreRouter, coreOf } from '../../src/routing/router.js';
import { NodeExchange } from './exchange.js';

/**
 * The router for plain node:http.
 *
 * @example
 * createServer(router.middleware()).listen(3000);
 */
export class Router<Params extends object = object> extends CoreRouter<Params> {
  /**
   * Returns a request listener that responds to every request, with a 404 if no route matches. Unhandled errors are
   * logged with `console.error` and answered with a 500. X-Forwarded headers are not trusted.
   */
  middleware(): RequestListener {
    return listenerFor(this);
  }
}

export function listenerFor(router: AnyRouter): RequestListener {
  const { dispatcher } = coreOf(router);
  return (req, res) => {
    const exchange = new NodeExchange(req, res);
    try {
      andThen(dispatcher.answer(exchange), (response) => exchange.send(response))?.catch((error) =>
        exchange.fail(error),
      );
    } catch (error) {
      exchange.fail(error);
    }
  };
}
