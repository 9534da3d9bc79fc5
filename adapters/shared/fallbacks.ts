import type { IncomingMessage } from 'node:http';
import type { Awaitable } from '../../src/common/awaitable.js';
import { HttpResponse } from '../../src/http/response.js';
import { type Fallback, type FallbackOffer, FallbackRank } from '../../src/routing/dispatch/fallback.js';
import type { HostExchange } from './host-exchange.js';
import { writeHeaders } from './write.js';

// Each router that does not match a request leaves a fallback on it. If the host leaves the request unanswered, the
// most specific of them answers, so that one router's 404 cannot hide another router's 405.

const PENDING = Symbol.for('bothways.fallbacks');

interface PendingFallback {
  readonly exchange: HostExchange;
  readonly fallback: Fallback;
  offer: Awaitable<FallbackOffer> | undefined;
}

type RequestWithFallbacks = IncomingMessage & { [PENDING]?: PendingFallback[] | undefined };

/** A router's offer, and the exchange that would send it. */
export interface RankedOffer<Exchange> {
  readonly exchange: Exchange;
  readonly offer: FallbackOffer;
}

/** Leaves a router's fallback on the request, for after the host has had its turn. */
export function leaveFallback(exchange: HostExchange, fallback: Fallback): void {
  ((exchange.req as RequestWithFallbacks)[PENDING] ??= []).push({ exchange, fallback, offer: undefined });
}

export function hasFallbacks(req: RequestWithFallbacks): boolean {
  return req[PENDING] !== undefined;
}

/** Works out what each router would answer, the most specific first. On a tie, the earlier router comes first. */
export async function rankOffers<Exchange extends HostExchange>(
  req: RequestWithFallbacks,
): Promise<RankedOffer<Exchange>[]> {
  const offers: RankedOffer<Exchange>[] = [];
  for (const pending of req[PENDING] ?? []) {
    const offer = await (pending.offer ??= pending.fallback.offer());
    if (offer.rank !== FallbackRank.NONE) offers.push({ exchange: pending.exchange as Exchange, offer });
  }
  return offers.sort((a, b) => b.offer.rank - a.offer.rank);
}

/**
 * Uses up the request's fallbacks. Resolves to the response and the exchange that must send it, or to `undefined` if
 * the host should send its own 404.
 */
export async function takeFallbackResponse<Exchange extends HostExchange>(
  req: RequestWithFallbacks,
): Promise<{ exchange: Exchange; response: HttpResponse } | undefined> {
  const offers = await rankOffers<Exchange>(req);
  req[PENDING] = undefined;
  const allowed = offers.flatMap(({ offer }) => offer.allowed ?? []);
  for (const { exchange, offer } of offers) {
    const response = await offer.answer(allowed);
    const headers = offer.headersForHost?.(response);
    if (headers === undefined) return { exchange, response };
    if (!exchange.res.headersSent) writeHeaders(exchange.res, Object.assign(new HttpResponse(404), { headers }));
  }
  return undefined;
}
