import { type ClearCacheOptions, clearCacheOptions } from '../cache/options.js';
import { CallSite } from '../common/call-site.js';
import { isClass } from '../common/class.js';
import type { Duration } from '../common/duration.js';
import { BothwaysError, describe } from '../common/errors.js';
import { checkOptions } from '../common/options.js';
import { throwAt } from '../common/throw-at.js';
import { markToken } from '../common/token.js';
import { mapUriError } from '../http/http-error.js';
import { type DispatchRequest, MemoryExchange } from '../http/memory-exchange.js';
import { isProcessorObject, type Processor } from '../http/middleware.js';
import { type AnyRequest, isRequest } from '../http/request.js';
import type { HttpResponse } from '../http/response.js';
import type { Route, UriArguments, UriTarget } from '../http/route.js';
import type { When } from '../matching/entry.js';
import { DEFAULT_MATCH_CONTEXT } from '../matching/matcher.js';
import { parsePattern } from '../pattern/parse.js';
import { asPrefix } from '../pattern/pattern.js';
import type { EndSessionsOptions } from '../session/sessions.js';
import { Dispatcher } from './dispatch/dispatcher.js';
import { RouteGroup, SCOPE_NODE } from './group.js';
import { Links } from './links/links.js';
import { verifyUrl } from './links/signatures.js';
import { type RouteInfo, routeInfoOf } from './listing.js';
import type { RouterOptions } from './router-options.js';
import { routerOptions } from './router-options.js';
import { Settings } from './settings.js';
import type { RouteTable } from './table/route-table.js';
import { ScopeDefinition } from './table/scope-definition.js';
import { ScopeNode } from './table/scope-node.js';
import type { None } from './verb-types.js';
import { versionedPage } from './versioned-pages.js';

export const CORE = Symbol.for('bothways.core');

/** A router's internals, for adapters, dialects and tools. */
export interface Core {
  readonly settings: Settings;
  readonly table: RouteTable;
  readonly links: Links;
  readonly dispatcher: Dispatcher;
}

/** Request details that `router.match()` needs for routes with a `host`, `scheme` or `when` option. */
export interface MatchOptions {
  /** The request's host, such as `acme.example.com`. Without it, routes with a `host` option do not match. */
  host?: string | undefined;
  /** The request's scheme. Defaults to `'http'`. */
  scheme?: string | undefined;
  /** The kind of request: `'sync'` (the default), `'ajax'` or `'cli'`. */
  when?: When | undefined;
}

/** The result of a successful `router.match()`. */
export interface RouteMatch {
  /** The matched route. */
  route: Route;
  /** The decoded parameter values, including defaults. Bindings have not been applied. */
  params: Record<string, unknown>;
}

/**
 * Matches requests to routes, and builds URIs from routes. This class is independent of any host framework. To serve
 * HTTP, use the Router from `bothways/koa`, `bothways/express` or `bothways/node`, or mount this router in one of
 * those. `Params` declares the parameters of the router's own `prefix`.
 *
 * @example
 * const router = new Router();
 * const show = router.get('/flights/{id:int}', (request) => ({ id: request.params.id }));
 * router.uri(show, { id: 7 }); // '/flights/7'
 */
export class Router<Params extends object = object> extends RouteGroup<{ params: Params; bind: None }> {
  /** @internal */
  readonly [CORE]: Core;

  /**
   * Creates a router with no routes.
   *
   * @throws `E_UNKNOWN_OPTION` or `E_INVALID_OPTION` for a bad option, and `E_WEAK_SECRET` for a short `secret`.
   */
  constructor(options: RouterOptions = {}) {
    checkOptions(options, routerOptions);
    const settings: Settings = new Settings(() => this, options);
    const prefix = parsePattern(options.prefix ?? '', settings.types, new CallSite(), settings.warnings);
    const { node, table } = ScopeNode.root(new ScopeDefinition(settings, asPrefix(prefix)));
    super(node);
    const links = new Links(table);
    this[CORE] = { settings, table, links, dispatcher: new Dispatcher(table, links, versionedPage) };
  }

  /**
   * Adds a response processor. It runs on every response of this router, including error responses, just before the
   * response is sent.
   *
   * @throws `E_INVALID_HANDLER` if `processor` is neither a function nor a `ResponseProcessor`.
   *
   * @example
   * router.process((response) => response.header('X-Content-Type-Options', 'nosniff'));
   */
  process(processor: Processor): this {
    const instance: unknown = isClass(processor) ? processor.prototype : processor;
    if (!isProcessorObject(instance) && typeof instance !== 'function') {
      throwAt(
        'E_INVALID_HANDLER',
        `Expected a function or a ResponseProcessor, not ${describe(processor)}.`,
        new CallSite(),
      );
    }
    this[SCOPE_NODE].change((definition) => definition.processors.push(processor));
    return this;
  }

  /**
   * Finds the route for a method and path without running it, or returns `null`. `method` must be in upper case, and
   * `path` must not include a query string. Bindings are not resolved.
   * A path that goes to an adopted route gives `null`.
   *
   * @throws An `HttpError` with status 400 if a parameter has malformed percent-encoding.
   *
   * @example
   * router.match('GET', '/flights/7')?.params; // { id: 7 }
   */
  match(method: string, path: string, options?: MatchOptions): RouteMatch | null {
    const { host = '', scheme = 'http', when = 'sync' } = options ?? DEFAULT_MATCH_CONTEXT;
    try {
      const { matcher, adopted } = this[CORE].table;
      const found = matcher.match(method, path, options ? { host, scheme, when } : DEFAULT_MATCH_CONTEXT);
      return found && adopted?.outranks(found.route, method, { mountPath: '', path, host }) ? null : found;
    } catch (error) {
      throw mapUriError(error);
    }
  }

  /** Lists every route as plain data, in declaration order. */
  list(): RouteInfo[] {
    const { table, links } = this[CORE];
    return table.routes.map((route) => routeInfoOf(route, links));
  }

  /**
   * Runs a request in memory, without a server, and resolves to its response. An `HttpError` becomes a response. Any
   * other error rejects the promise, unless an error handler answers it.
   *
   * @example
   * const response = await router.dispatch({ method: 'POST', url: '/aircraft', body: { registration: 'LX-JFA' } });
   */
  async dispatch(request: DispatchRequest): Promise<HttpResponse> {
    const exchange = await MemoryExchange.from(request);
    return exchange.respond(() => this[CORE].dispatcher.answer(exchange));
  }

  /**
   * Builds the URI of a route. The target is a route, a route name, a controller class or `[Class, 'method']`. Values
   * that are not parameters of the route go into the query string.
   *
   * @throws `E_UNKNOWN_ROUTE` or `E_AMBIGUOUS_ROUTE` if the target does not identify exactly one route.
   * @throws `E_URI_VALUE` if a value is missing or does not fit its parameter.
   * @throws `E_NO_URI` if the route's pattern is a RegExp.
   * @throws `E_NO_BASE_URL` if an absolute URI is requested without a `baseUrl` or a route `host`.
   *
   * @example
   * router.uri(show, { id: 7, tab: 'crew' }); // '/flights/7?tab=crew'
   */
  uri<const Target extends UriTarget>(target: Target, ...[values, options]: UriArguments<Target, 'router'>): string {
    return this[CORE].links.write({ target, values, options });
  }

  /**
   * Like `uri()`, but adds a signature that makes the link tamper-proof. The link does not expire.
   *
   * @throws `E_NO_SECRET` if the router has no `secret`.
   * @throws `E_NO_BASE_URL` if the router is known to be mounted under a path, and `baseUrl` has no path.
   *
   * @example
   * router.signedUri(unsubscribe, { user: 7 });
   */
  signedUri<const Target extends UriTarget>(
    target: Target,
    ...[values, options]: UriArguments<Target, 'router'>
  ): string {
    return this[CORE].links.write({ target, values, options, signed: {} });
  }

  /**
   * Like `signedUri()`, but the link expires after a duration or at a `Date`.
   *
   * @throws `E_INVALID_DURATION` if `expires` is neither, and the errors of `signedUri()`.
   *
   * @example
   * router.temporarySignedUri(signIn, '10m', { user: 7 }, { absolute: true });
   */
  temporarySignedUri<const Target extends UriTarget>(
    target: Target,
    expires: Duration,
    ...[values, options]: UriArguments<Target, 'router'>
  ): string {
    return this[CORE].links.write({ target, values, options, signed: { expires } });
  }

  /**
   * Checks that a request or URL has a valid, unexpired signature from this router.
   *
   * @throws `E_NOT_A_REQUEST` for any other argument, such as a Koa context or an Express request.
   * @throws `E_NO_SECRET` if the router has no `secret`.
   */
  hasValidSignature(requestOrUrl: AnyRequest | string | URL): boolean {
    if (isRequest(requestOrUrl)) return requestOrUrl.hasValidSignature();
    if (typeof requestOrUrl !== 'string' && !(requestOrUrl instanceof URL)) {
      const remedy =
        'In a route of the host, pass ctx.routing or req.routing from router.attach(), or the original URL.';
      throw new BothwaysError('E_NOT_A_REQUEST', `Cannot check the signature of ${describe(requestOrUrl)}. ${remedy}`);
    }
    return verifyUrl(this[CORE].links, String(requestOrUrl)) === 'valid';
  }

  /**
   * Clears the cached pages of a path, of a version, or (by default) all of them. This affects every server that shares
   * the cache store.
   *
   * @example
   * await router.clearCache({ path: '/about' });
   */
  async clearCache(which: ClearCacheOptions = {}): Promise<void> {
    checkOptions(which, clearCacheOptions);
    const owners = new Set(this[CORE].table.scopes.map((scope) => scope.innermostSettings('cache')));
    for (const owner of owners) await (await owner.pages()).clear(which);
  }

  /**
   * Signs a user out everywhere: ends each session that `session.setOwner(owner)` has marked, on every server that
   * shares the store. Resolves to the number of sessions that it ended.
   *
   * @throws `E_SESSION_OWNER` if `owner` is neither a non-empty string nor an integer.
   * @throws `E_SESSION_STORE` if the store fails. Some sessions may have ended, and it is safe to call this again.
   * @throws `E_SESSION_UNSUPPORTED` with `hostSessions()`.
   * @example
   * await router.endSessions(user.id, { except: await request.session() });
   */
  async endSessions(owner: string | number | bigint, options: EndSessionsOptions = {}): Promise<number> {
    // A mounted router's sessions are in the store of the outermost router that has one.
    const { mounts } = this[SCOPE_NODE];
    const { table, settings } = this[CORE];
    const keepers = new Set([...mounts, ...table.scopes].map((scope) => scope.outermostSettings('session')));
    if (mounts.length > 0 && settings.options.session === undefined) keepers.delete(settings);
    let count = 0;
    for (const { sessions } of keepers) count += await sessions.endAll(owner, options);
    return count;
  }

  /**
   * Waits for the handlers that are running, even those whose client has left, and then for all deferred tasks and the
   * removal of uploads. Call it before the process exits. If a handler awaits it, it does not wait for handlers.
   *
   * @example
   * server.close(() => router.drain().then(() => database.end()));
   */
  drain(): Promise<void> {
    return this[CORE].settings.workload.drain();
  }
}

markToken(Router, 'Router');

/** Any router, regardless of its host framework and the parameters of its prefix. */
export type AnyRouter = Pick<
  Router,
  typeof SCOPE_NODE | typeof CORE | 'match' | 'list' | 'dispatch' | 'uri' | 'use' | 'process' | 'controller'
>;

export function coreOf(router: AnyRouter): Core {
  const core = (router as AnyRouter | undefined)?.[CORE];
  return core ?? throwAt('E_NOT_A_ROUTER', `Expected a bothways Router, not ${describe(router)}.`, new CallSite());
}
