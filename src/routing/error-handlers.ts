import type { Awaitable } from '../common/awaitable.js';
import { errorPage } from '../http/error-page.js';
import { isHttpError } from '../http/http-error.js';
import type { AnyRequest } from '../http/request.js';
import type { HttpResponse } from '../http/response.js';
import { settle } from '../http/settle.js';
import { patternMatcher } from '../matching/matcher.js';
import { compareRanks, Rank, readingsOf } from '../matching/segments.js';
import { join } from '../pattern/pattern.js';
import type { Place } from './place.js';
import type { ErrorHandler, Scope } from './scope.js';

type Declared = Scope['errorHandlers'][number];

interface Placed {
  readonly handle: ErrorHandler;
  readonly place: Place;
  /** Whether it is a router's, or has a pattern, a prefix or a host to say which paths it is for. */
  readonly isBound: boolean;
  readonly covers: (path: string) => boolean;
  /** Lower is more specific. */
  readonly ranks: readonly number[];
}

/** What error handlers have thrown. It passes the middleware like any error, but is not offered to them again. */
const failures = new WeakSet<object>();

const placed = new WeakMap<Place, Placed[]>();

function handlersAt(place: Place): Placed[] {
  const known = placed.get(place) ?? [];
  for (const declared of place.scope.errorHandlers.slice(known.length)) known.push(placeHandler(declared, place));
  placed.set(place, known);
  return known;
}

function placeHandler({ pattern, handle }: Declared, place: Place): Placed {
  const whole = pattern && join(place.prefix, pattern);
  const [{ segments, tailRanks } = { segments: [], tailRanks: [] }] = readingsOf((whole ?? place.prefix).parts);
  // After the segments of its prefix, a RegExp ranks below every pattern, and a handler without one below that.
  const last = whole === undefined ? [Rank.WILDCARD + 2] : whole.regexp ? [Rank.WILDCARD + 1] : tailRanks;
  const match = whole && patternMatcher(whole, { ...place.server.matching, strictSlash: false });
  return {
    handle,
    place,
    isBound:
      whole !== undefined ||
      place.isRouter ||
      place.scope.prefix.parts.length > 0 ||
      place.scope.options.host !== undefined,
    ranks: [...segments.map(({ rank }) => rank), ...last],
    covers: (path) => match === undefined || orBroken(() => match(path) !== null),
  };
}

/** A path with a broken escape still has the shape that was asked for, and its 400 belongs to that handler. */
export function orBroken(matches: () => boolean): boolean {
  try {
    return matches();
  } catch (error) {
    if (error instanceof URIError) return true;
    throw error;
  }
}

/** The `onError` handlers of some places, the most specific first. Of equals, that of the earlier place wins. */
export class ErrorHandlers {
  readonly #handlers: readonly Placed[];

  /** For a request without a route, a group that only bundles options has no claim on any path. */
  constructor(places: readonly Place[], { hasRoute = true } = {}) {
    this.#handlers = places
      .flatMap(handlersAt)
      .filter(({ isBound }) => hasRoute || isBound)
      .sort((a, b) => compareRanks(a.ranks, b.ranks));
  }

  /** Where the handler that is asked first about a path was declared. */
  placeFor(path: string): Place | undefined {
    return this.#handlers.find(({ covers }) => covers(path))?.place;
  }

  /** Throws the error again if it is no HttpError and no handler answers it. */
  answer(error: Error, request: AnyRequest): Awaitable<HttpResponse> {
    return this.#handlers.length === 0 || failures.has(error) ? byDefault(error, request) : this.#ask(error, request);
  }

  async #ask(error: Error, request: AnyRequest): Promise<HttpResponse> {
    try {
      for (const { handle, covers } of this.#handlers) {
        const result = covers(request.path) ? await handle(error, request) : undefined;
        if (result === undefined) continue;
        const response = await settle(result, request, statusOf(error));
        if (!isHttpError(error)) return response;
        for (const [name, value] of Object.entries(error.headers)) response.headers[name.toLowerCase()] ??= value;
        return response;
      }
    } catch (thrown) {
      if (typeof thrown === 'object' && thrown !== null && !isHttpError(thrown)) failures.add(thrown);
      return byDefault(thrown, request);
    }
    return byDefault(error, request);
  }
}

function byDefault(error: unknown, request: AnyRequest): HttpResponse {
  if (isHttpError(error)) return errorPage(error, request);
  throw error;
}

function statusOf({ status }: Error & { status?: unknown }): number {
  return Number.isInteger(status) && (status as number) >= 400 && (status as number) <= 599 ? (status as number) : 500;
}
