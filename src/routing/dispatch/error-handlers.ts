import type { Awaitable } from '../../common/awaitable.js';
import { errorPage } from '../../http/error-page.js';
import { isHttpError } from '../../http/http-error.js';
import type { AnyRequest, HttpRequest } from '../../http/request.js';
import type { HttpResponse } from '../../http/response.js';
import type { Responder } from '../../http/step.js';
import { toResponse } from '../../http/to-response.js';
import { patternMatcher } from '../../matching/matcher.js';
import { compareRanks, Rank, readingsOf } from '../../matching/segments.js';
import { join } from '../../pattern/pattern.js';
import type { MountedScope } from '../table/mounted-scope.js';
import type { ErrorHandler, ScopeDefinition } from '../table/scope-definition.js';

type Declared = ScopeDefinition['errorHandlers'][number];

interface Placed {
  readonly handle: ErrorHandler;
  readonly scope: MountedScope;
  /** Whether it is a router's, or has a pattern, a prefix or a host to say which paths it is for. */
  readonly isBound: boolean;
  readonly covers: (path: string) => boolean;
  /** Lower is more specific. */
  readonly ranks: readonly number[];
}

/** What error handlers have thrown. It passes the middleware like any error, but is not offered to them again. */
const failures = new WeakSet<object>();

const placed = new WeakMap<MountedScope, Placed[]>();

function handlersAt(scope: MountedScope): Placed[] {
  const known = placed.get(scope) ?? [];
  for (const declared of scope.definition.errorHandlers.slice(known.length)) known.push(placeHandler(declared, scope));
  placed.set(scope, known);
  return known;
}

function placeHandler({ pattern, handle }: Declared, scope: MountedScope): Placed {
  const whole = pattern && join(scope.prefix, pattern);
  const [{ segments, tailRanks } = { segments: [], tailRanks: [] }] = readingsOf((whole ?? scope.prefix).parts);
  // After the segments of its prefix, a RegExp ranks below every pattern, and a handler without one below that.
  const last = whole === undefined ? [Rank.WILDCARD + 2] : whole.regexp ? [Rank.WILDCARD + 1] : tailRanks;
  const match = whole && patternMatcher(whole, { ...scope.server.matching, strictSlash: false });
  return {
    handle,
    scope,
    isBound:
      whole !== undefined ||
      scope.isRouter ||
      scope.definition.prefix.parts.length > 0 ||
      scope.definition.options.host !== undefined,
    ranks: [...segments.map(({ rank }) => rank), ...last],
    covers: (path) => match === undefined || matchesOrMalformed(() => match(path) !== null),
  };
}

/** A path with a broken escape still has the shape that was asked for, and its 400 belongs to that handler. */
export function matchesOrMalformed(matches: () => boolean): boolean {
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
  constructor(scopes: readonly MountedScope[], { hasRoute = true } = {}) {
    this.#handlers = scopes
      .flatMap(handlersAt)
      .filter(({ isBound }) => hasRoute || isBound)
      .sort((a, b) => compareRanks(a.ranks, b.ranks));
  }

  /** Where the handler that is asked first about a path was declared. */
  scopeFor(path: string): MountedScope | undefined {
    return this.#handlers.find(({ covers }) => covers(path))?.scope;
  }

  /** Throws the error again if it is no HttpError and no handler answers it. */
  answer(error: Error, request: AnyRequest): Awaitable<HttpResponse> {
    return this.#handlers.length === 0 || failures.has(error) ? byDefault(error, request) : this.#ask(error, request);
  }

  /** Turns an HttpError from a responder into a response at once, so that the steps around it see that response. */
  catching(responder: Responder): (request: HttpRequest) => Promise<HttpResponse> {
    return async (request) => {
      try {
        return await responder(request);
      } catch (error) {
        if (isHttpError(error)) return this.answer(error, request);
        throw error;
      }
    };
  }

  async #ask(error: Error, request: AnyRequest): Promise<HttpResponse> {
    try {
      for (const { handle, covers } of this.#handlers) {
        const result = covers(request.path) ? await handle(error, request) : undefined;
        if (result === undefined) continue;
        const response = await toResponse(result, request, statusOf(error));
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
