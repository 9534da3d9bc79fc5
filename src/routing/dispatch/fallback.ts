import { type Awaitable, andThen } from '../../common/awaitable.js';
import { HttpResponse, type ResponseHeaders } from '../../http/response.js';

/**
 * What a router returns for a request that matches none of its routes. The host has its turn first, so nothing is
 * worked out until `offer` is called.
 */
export interface Fallback {
  offer(): Awaitable<FallbackOffer>;
}

/** How specific a router's answer to an unmatched request is. Among several routers, the highest rank answers. */
export const FallbackRank = {
  /** The host's own 404 will do. */
  NONE: 0,
  /** A response processor may want to change the 404. */
  PROCESSED: 1,
  /** An error handler covers the path, or the 404 names the nearest routes. */
  NOT_FOUND: 2,
  KNOWN_PATH: 3,
} as const;

export interface FallbackOffer {
  readonly rank: (typeof FallbackRank)[keyof typeof FallbackRank];
  /** The methods that this router serves at the path. */
  readonly allowed?: readonly string[];
  /** Creates the response. `allowed` holds the methods of every router that saw the request. */
  answer(allowed: readonly string[]): Awaitable<HttpResponse>;
  /**
   * Called with the result of `answer`. If that is still the default 404, returns the headers that were added to it,
   * and the host sends its own 404 with those. Returns `undefined` if the response must be sent.
   */
  headersForHost?(response: HttpResponse): ResponseHeaders | undefined;
}

/** The offer of a fallback that has nothing to say about a request. */
export const NO_OFFER: FallbackOffer = { rank: FallbackRank.NONE, answer: () => new HttpResponse(404) };

/** Runs a fallback at once, for callers that have no host framework to defer to. */
export function answerNow(fallback: Fallback): Awaitable<HttpResponse> {
  return andThen(fallback.offer(), (offer) => offer.answer(offer.allowed ?? []));
}
