import type { RequestListener } from 'node:http';
import type { Awaitable } from '../../src/common/awaitable.js';
import { isResponse } from '../../src/http/response.js';
import type { DispatchResult } from '../../src/routing/dispatch/dispatcher.js';
import { answerNow } from '../../src/routing/dispatch/fallback.js';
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
      send(exchange, dispatcher.serve(exchange));
    } catch (error) {
      exchange.fail(error);
    }
  };
}

/** Sends the outcome, with one promise at most for a matched route. There is no host to defer to for any other. */
function send(exchange: NodeExchange, outcome: Awaitable<DispatchResult>): void {
  if (!(outcome instanceof Promise)) {
    return isResponse(outcome) ? exchange.send(outcome) : send(exchange, answerNow(outcome));
  }
  outcome.then(
    (settled) => {
      try {
        send(exchange, settled);
      } catch (error) {
        exchange.fail(error);
      }
    },
    (error: unknown) => exchange.fail(error),
  );
}
