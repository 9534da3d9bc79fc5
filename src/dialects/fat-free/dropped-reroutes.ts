import { andThen } from '../../common/awaitable.js';
import { BothwaysError } from '../../common/errors.js';
import type { CallInterceptor } from '../../controllers/invoke.js';
import { type HttpResponse, isResponse } from '../../http/response.js';

// In PHP, reroute() ends the script, so ported code often forgets to return its result. There is no async context to
// tie a reroute to a request, but any reroute created while a hook or handler runs synchronously must belong to it.

/** Collects the reroutes created by the hook or handler that is currently running. */
let activeReroutes: HttpResponse[] | undefined;
const sent = new WeakSet<HttpResponse>();

export function trackReroute(reroute: HttpResponse): void {
  activeReroutes?.push(reroute);
}

/** Marks a reroute as used. A handler can dispatch a nested request, whose reroute must not count as dropped. */
export function markRerouteSent(reroute: HttpResponse): void {
  sent.add(reroute);
}

/**
 * Detects a reroute that was created but not returned. For a hook, the reroute becomes the response anyway. For a
 * handler, this throws `E_NO_RESPONSE`, because the handler has already run the code that the reroute was meant to
 * skip.
 */
export const detectDroppedReroutes: CallInterceptor = (call, role) => {
  const [outer, created] = [activeReroutes, [] as HttpResponse[]];
  let returned: unknown;
  activeReroutes = created;
  try {
    returned = call();
  } finally {
    activeReroutes = outer;
  }
  if (created.length === 0) return returned;
  return andThen(returned, (result) => {
    const dropped = created.find((reroute) => !sent.has(reroute));
    const isReturned = created.some((reroute) => reroute === result || (isResponse(result) && reroute === result.body));
    if (dropped === undefined || isReturned) return result;
    if (role !== 'action') return dropped;
    const message = 'The handler called reroute() and went on, since that stops nothing. Write return f3.reroute(…).';
    throw new BothwaysError('E_NO_RESPONSE', message);
  });
};
