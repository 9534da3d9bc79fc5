import type { Awaitable } from '../../common/awaitable.js';
import { asError } from '../../http/as-error.js';
import { errorPage } from '../../http/error-page.js';
import { isHttpError } from '../../http/http-error.js';
import { CLIENT_CLOSED_REQUEST } from '../../http/lifecycle.js';
import { type AnyRequest, EXCHANGE, type HttpRequest } from '../../http/request.js';
import { HttpResponse } from '../../http/response.js';
import { sharedStateOf } from '../../http/shared-state.js';
import type { Responder } from '../../http/step.js';
import { noteSubstitute } from '../../http/substitutes.js';
import { thrownResponseOf } from '../../http/thrown-response.js';
import { errorCompletionOf, toResponse } from '../../http/to-response.js';
import { patternMatcher } from '../../matching/matcher.js';
import { compareRanks, Rank, segmentedVariantsOf } from '../../matching/segments.js';
import { join } from '../../pattern/pattern.js';
import type { MountedScope } from '../table/mounted-scope.js';
import type { ErrorHandler, ScopeDefinition } from '../table/scope-definition.js';

type DeclaredHandler = ScopeDefinition['errorHandlers'][number];

interface MountedHandler {
  readonly handle: ErrorHandler;
  readonly scope: MountedScope;
  /** Whether the handler belongs to a router, or is tied to certain requests by a pattern, a prefix or a host. */
  readonly ownsPaths: boolean;
  readonly covers: (path: string) => boolean;
  /** The rank of each path segment. Lower is more specific. */
  readonly ranks: readonly number[];
}

/** The error that a request's error handler threw. It passes through middleware, but reaches no handler again. */
const HANDLER_FAILURE = Symbol('handlerFailure');

const handlersByScope = new WeakMap<MountedScope, MountedHandler[]>();

function handlersAt(scope: MountedScope): MountedHandler[] {
  const handlers = handlersByScope.get(scope) ?? [];
  for (const declared of scope.definition.errorHandlers.slice(handlers.length))
    handlers.push(mountHandler(declared, scope));
  handlersByScope.set(scope, handlers);
  return handlers;
}

function mountHandler({ pattern, handle }: DeclaredHandler, scope: MountedScope): MountedHandler {
  const fullPattern = pattern && join(scope.prefix, pattern);
  const [{ segments, tailRanks } = { segments: [], tailRanks: [] }] = segmentedVariantsOf(
    (fullPattern ?? scope.prefix).parts,
  );
  // For the same prefix, patterns are the most specific, then RegExps, then handlers with no pattern.
  const last = fullPattern === undefined ? [Rank.WILDCARD + 2] : fullPattern.regexp ? [Rank.WILDCARD + 1] : tailRanks;
  const match = fullPattern && patternMatcher(fullPattern, { ...scope.rootSettings.matching, strictSlash: false });
  return {
    handle,
    scope,
    ownsPaths:
      fullPattern !== undefined ||
      scope.isRouter ||
      scope.definition.prefix.parts.length > 0 ||
      scope.definition.options.host !== undefined,
    ranks: [...segments.map(({ rank }) => rank), ...last],
    covers: (path) => match === undefined || matchesOrMalformed(() => match(path) !== null),
  };
}

/** Counts a URIError as a match: the path has the right shape, so the 400 for its bad encoding is handled here. */
export function matchesOrMalformed(matches: () => boolean): boolean {
  try {
    return matches();
  } catch (error) {
    if (error instanceof URIError) return true;
    throw error;
  }
}

/** The `onError` handlers of a list of scopes, most specific first. On a tie, the earlier scope wins. */
export class ErrorHandlers {
  readonly #handlers: readonly MountedHandler[];

  /** With `hasRoute: false`, skips the handlers of groups that only share options: such a group owns no paths. */
  constructor(scopes: readonly MountedScope[], { hasRoute = true } = {}) {
    this.#handlers = scopes
      .flatMap(handlersAt)
      .filter(({ ownsPaths }) => hasRoute || ownsPaths)
      .sort((a, b) => compareRanks(a.ranks, b.ranks));
  }

  /** Returns the scope that declared the first handler to be tried for a path. */
  scopeFor(path: string): MountedScope | undefined {
    return this.#handlers.find(({ covers }) => covers(path))?.scope;
  }

  /** Converts an error to a response. Rethrows it if it is not an HttpError and no handler answers it. */
  answer(error: Error, request: AnyRequest): Awaitable<HttpResponse> {
    const exchange = request[EXCHANGE];
    noteSubstitute(exchange);
    const complete = errorCompletionOf(error);
    if (complete) return complete(request).catch((thrown: Error) => this.answer(thrown, request));
    if (exchange.isAbortError(error)) return new HttpResponse(CLIENT_CLOSED_REQUEST);
    return this.#handlers.length === 0 ||
      sharedStateOf(exchange.stream)[HANDLER_FAILURE] === error ||
      thrownResponseOf(error)
      ? defaultResponse(error, request)
      : this.#runHandlers(error, request);
  }

  /** Wraps a responder to convert a thrown HttpError immediately, so that outer steps see a response. */
  catching(responder: Responder): (request: HttpRequest) => Promise<HttpResponse> {
    return async (request) => {
      try {
        return await responder(request);
      } catch (error) {
        if (isAnswer(error)) return this.answer(error, request);
        throw error;
      }
    };
  }

  async #runHandlers(error: Error, request: AnyRequest): Promise<HttpResponse> {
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
      if (isAnswer(thrown)) return defaultResponse(thrown, request);
      throw (sharedStateOf(request[EXCHANGE].stream)[HANDLER_FAILURE] = handlerFailure(thrown, error));
    }
    return defaultResponse(error, request);
  }
}

/** Whether a thrown value is a way to answer the request, as an HttpError is, rather than a failure. */
export function isAnswer(thrown: unknown): thrown is Error {
  return isHttpError(thrown) || thrownResponseOf(thrown) !== undefined;
}

function defaultResponse(error: unknown, request: AnyRequest): Awaitable<HttpResponse> {
  if (isHttpError(error)) {
    const page = errorPage(error, request);
    if (error.status >= 500) request[EXCHANGE].report(error);
    return page;
  }
  const response = thrownResponseOf(error);
  if (response) return toResponse(response, request);
  throw error;
}

/** Keeps the error that a failed handler was given as the `cause`, or else nothing would ever log it. */
function handlerFailure(thrown: unknown, original: Error): Error {
  const failure = asError(thrown);
  if (failure !== original && failure.cause === undefined)
    Reflect.defineProperty(failure, 'cause', { value: original, writable: true, configurable: true });
  return failure;
}

function statusOf({ status }: Error & { status?: unknown }): number {
  return Number.isInteger(status) && (status as number) >= 400 && (status as number) <= 599 ? (status as number) : 500;
}
