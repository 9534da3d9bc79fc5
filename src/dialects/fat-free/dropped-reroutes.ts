import { andThen } from '../../common/awaitable.js';
import { BothwaysError } from '../../common/errors.js';
import type { Around } from '../../controllers/invoke.js';
import { type HttpResponse, isResponse } from '../../http/response.js';

// In PHP, reroute() ends the script, so ported code forgets to return it. There is no ambient request, but while a
// hook or a handler runs without waiting, every reroute is its own.

let running: HttpResponse[] | undefined;
const sent = new WeakSet<HttpResponse>();

export function noteMade(reroute: HttpResponse): void {
  running?.push(reroute);
}

/** A handler may dispatch another request, whose reroute is not the handler's to return. */
export function noteSent(reroute: HttpResponse): void {
  sent.add(reroute);
}

/** A hook answers with a reroute that it drops. A handler fails: it has gone on to do what it was meant not to. */
export const heedingReroutes: Around = (call, role) => {
  const [outer, made] = [running, [] as HttpResponse[]];
  let returned: unknown;
  running = made;
  try {
    returned = call();
  } finally {
    running = outer;
  }
  if (made.length === 0) return returned;
  return andThen(returned, (result) => {
    const dropped = made.find((reroute) => !sent.has(reroute));
    const isReturned = made.some((reroute) => reroute === result || (isResponse(result) && reroute === result.body));
    if (dropped === undefined || isReturned) return result;
    if (role !== 'action') return dropped;
    const message = 'The handler called reroute() and went on, since that stops nothing. Write return f3.reroute(…).';
    throw new BothwaysError('E_NO_RESPONSE', message);
  });
};
