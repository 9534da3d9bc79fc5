import { type ClearCacheOptions, clearCacheOptions } from '../cache/options.js';
import { CallSite } from '../common/call-site.js';
import { isClass } from '../common/class.js';
import type { Duration } from '../common/duration.js';
import { BothwaysError, describe } from '../common/errors.js';
import { checkOptions } from '../common/options.js';
import { throwAt } from '../common/throw-at.js';
import { markToken } from '../common/token.js';
import { asBadEscape } from '../http/http-error.js';
import { type DispatchRequest, MemoryExchange } from '../http/memory-exchange.js';
import { isProcessorObject, type Processor } from '../http/middleware.js';
import { type AnyRequest, isRequest } from '../http/request.js';
import type { HttpResponse } from '../http/response.js';
import type { Route, UriArguments, UriTarget } from '../http/route.js';
import type { When } from '../matching/entry.js';
import { DEFAULT_MATCH_CONTEXT } from '../matching/matcher.js';
import { parsePattern } from '../pattern/parse.js';
import { asPrefix } from '../pattern/pattern.js';
import { Dispatcher } from './dispatch/dispatcher.js';
import { RouteGroup, SCOPE_NODE } from './group.js';
import { Links } from './links/links.js';
import { verifyUrl } from './links/signatures.js';
import { infoOf, type RouteInfo } from './listing.js';
import type { RouterOptions } from './router-options.js';
import { routerOptions } from './router-options.js';
import { Settings } from './settings.js';
import type { RouteTable } from './table/route-table.js';
import { ScopeDefinition } from './table/scope-definition.js';
import { ScopeNode } from './table/scope-node.js';
import type { None } from './verb-types.js';
import { versionedPage } from './versioned-pages.js';

export const CORE = Symbol.for('bothways.core');

/** The parts behind a router, for adapters, dialects and tools. */
export interface Core {
  readonly settings: Settings;
  readonly table: RouteTable;
  readonly links: Links;
  readonly dispatcher: Dispatcher;
}

/** What `match` needs to know for routes with a `host`, a `scheme` or `when`. */
export interface MatchOptions {
  host?: string | undefined;
  /** By default `http`. */
  scheme?: string | undefined;
  /** By default `sync`. */
  when?: When | undefined;
}

/** What `router.match` finds. */
export interface RouteMatch {
  route: Route;
  params: Record<string, unknown>;
}

/**
 * Matches requests and writes URIs. This one knows no host: to serve it, take the Router of `bothways/koa`,
 * `bothways/express` or `bothways/node`, or mount it in one. `Params` declares the parameters of its own prefix.
 */
export class Router<Params extends object = object> extends RouteGroup<{ params: Params; bind: None }> {
  /** @internal */
  readonly [CORE]: Core;

  constructor(options: RouterOptions = {}) {
    checkOptions(options, routerOptions);
    const settings: Settings = new Settings(() => this, options);
    const { node, table } = ScopeNode.root(
      new ScopeDefinition(settings, asPrefix(parsePattern(options.prefix ?? '', settings.types))),
    );
    super(node);
    const links = new Links(table);
    this[CORE] = { settings, table, links, dispatcher: new Dispatcher(table, links, versionedPage) };
  }

  /** Adds a response processor, which sees each response of this router just before it is sent, errors included. */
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

  /** The route for a path, which has no query, and its values before any binding. A broken escape throws a 400. */
  match(method: string, path: string, options?: MatchOptions): RouteMatch | null {
    const { host = '', scheme = 'http', when = 'sync' } = options ?? DEFAULT_MATCH_CONTEXT;
    try {
      return this[CORE].table.matcher.match(method, path, options ? { host, scheme, when } : DEFAULT_MATCH_CONTEXT);
    } catch (error) {
      throw asBadEscape(error);
    }
  }

  /** Every route, in the order of declaration. */
  list(): RouteInfo[] {
    const { table, links } = this[CORE];
    return table.routes.map((route) => infoOf(route, links));
  }

  /**
   * Runs a request in memory. An error that nothing answers rejects.
   *
   * @example
   * const response = await router.dispatch({ method: 'POST', url: '/aircraft', body: { registration: 'LX-JFA' } });
   */
  async dispatch(request: DispatchRequest): Promise<HttpResponse> {
    const exchange = await MemoryExchange.from(request);
    return exchange.deliver(await this[CORE].dispatcher.answer(exchange));
  }

  /**
   * A link that matches the target's pattern with these values. Surplus values become the query.
   *
   * @example
   * router.uri(show, { id: 7, tab: 'crew' }); // '/flights/7?tab=crew'
   */
  uri<const Target extends UriTarget>(target: Target, ...[values, options]: UriArguments<Target, 'router'>): string {
    return this[CORE].links.write({ target, values, options });
  }

  /** A link that cannot be altered. */
  signedUri<const Target extends UriTarget>(
    target: Target,
    ...[values, options]: UriArguments<Target, 'router'>
  ): string {
    return this[CORE].links.write({ target, values, options, signed: {} });
  }

  /**
   * A link that cannot be altered, and that expires.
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

  /** Whether a request or a URL was signed by this router, and has not expired. */
  hasValidSignature(requestOrUrl: AnyRequest | string | URL): boolean {
    if (isRequest(requestOrUrl)) return requestOrUrl.hasValidSignature();
    if (typeof requestOrUrl !== 'string' && !(requestOrUrl instanceof URL)) {
      const remedy =
        'In a route of the host, pass ctx.routing or req.routing from router.attach(), or the original URL.';
      throw new BothwaysError('E_NOT_A_REQUEST', `Cannot check the signature of ${describe(requestOrUrl)}. ${remedy}`);
    }
    return verifyUrl(this[CORE].links, String(requestOrUrl)) === 'valid';
  }

  /** Clears cached pages: those of a path, those of a version, or all. It reaches every server that shares the store. */
  async clearCache(which: ClearCacheOptions = {}): Promise<void> {
    checkOptions(which, clearCacheOptions);
    const owners = new Set(this[CORE].table.scopes.map((scope) => scope.innermost('cache')));
    for (const owner of owners) await (await owner.pages()).clear(which);
  }

  /** Waits for all deferred tasks, those of requests still running too. Call it before the process exits. */
  async drain(): Promise<void> {
    const { deferred } = this[CORE].settings;
    while (deferred.size > 0) await Promise.all(deferred);
  }
}

markToken(Router, 'Router');

/** A router of any host, whatever the parameters of its prefix. */
export type AnyRouter = Pick<
  Router,
  typeof SCOPE_NODE | typeof CORE | 'match' | 'list' | 'dispatch' | 'uri' | 'use' | 'process' | 'controller'
>;

export function coreOf(router: AnyRouter): Core {
  const core = (router as AnyRouter | undefined)?.[CORE];
  return core ?? throwAt('E_NOT_A_ROUTER', `Expected a bothways Router, not ${describe(router)}.`, new CallSite());
}
