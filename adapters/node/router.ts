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
  /** Answers every request. An error that nothing handles is logged, and becomes a 500. */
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
