import type { CachedRoute } from '../cache/cached-route.js';
import { BothwaysError } from '../common/errors.js';
import type { Token } from '../common/token.js';
import { Bindings } from '../controllers/bindings.js';
import type { CsrfOptions } from '../forms/csrf.js';
import { ResponseFilter } from '../forms/response-schemas.js';
import type { UploadOption } from '../http/body/settings.js';
import type { Limits } from '../http/limits.js';
import {
  type ActionCache,
  type AnyRequest,
  EXCHANGE,
  type HttpRequest,
  type InputRules,
  type LinkRequest,
  type RouteContext,
  type ViewRenderer,
} from '../http/request.js';
import type { UriTarget } from '../http/route.js';
import type { Session } from '../session/session.js';
import type { Sessions } from '../session/sessions.js';
import { PREVIOUS_URL } from '../session/symbols.js';
import type { Values } from '../uri/template.js';
import { hasOnlyUnsafeRoutes } from './dispatch/find-route.js';
import type { Links } from './links/links.js';
import { verifyRequest } from './links/signatures.js';
import { cachedRouteOf } from './page-owner.js';
import type { MountedScope } from './table/mounted-scope.js';
import { isSigned } from './table/route-guards.js';
import type { RouteRecord } from './table/route-record.js';

/**
 * The router services and resolved options that all requests to one route share. Requests that matched no route get a
 * context whose `route` is `undefined`.
 */
export class MountedRouteContext implements RouteContext {
  readonly route: RouteRecord | undefined;
  readonly limits: Limits;
  readonly uploads: UploadOption | undefined;
  readonly stateless: boolean;
  readonly views: ViewRenderer | undefined;
  readonly origin: string | undefined;
  readonly bindings: Bindings;
  readonly cache: CachedRoute | undefined;
  readonly responseCheck: ResponseFilter | undefined;
  readonly links: Links;
  readonly scope: MountedScope;
  #sessions: Sessions | undefined;

  constructor(links: Links, scope: MountedScope, route?: RouteRecord) {
    const { limits, uploads, response, stateless = false, bind = {}, defaults = {} } = route?.options ?? {};
    this.route = route;
    this.limits = scope.limits(limits);
    this.uploads = uploads;
    this.stateless = stateless;
    this.views = scope.innermostSettings('views').options.views;
    this.origin = scope.rootSettings.site?.origin;
    this.bindings = new Bindings(
      bind,
      route?.entry.pattern.regexp ? Object.keys(bind) : [...(route?.paramNames ?? []), ...Object.keys(defaults)],
    );
    this.cache = route && cachedRouteOf(route, links.table);
    this.responseCheck = response && new ResponseFilter(response);
    this.links = links;
    this.scope = scope;
  }

  get csrfOptions(): CsrfOptions | undefined {
    return this.scope.innermostSettings('csrf').options.csrf;
  }

  get inputRules(): InputRules {
    const { sensitive = [] } = this.route?.options ?? {};
    const signed = this.route !== undefined && isSigned(this.route);
    return { sensitive, signed, ...this.scope.innermostSettings('validation').options.validation };
  }

  basePath(request: AnyRequest): string {
    return this.links.basePath(request);
  }

  link(request: AnyRequest, link: LinkRequest): string {
    return this.links.write(link, request);
  }

  isCurrent(request: AnyRequest, target: UriTarget, values?: Values): boolean {
    return this.links.isCurrent(request, target, values);
  }

  hasValidSignature(request: AnyRequest): boolean {
    return verifyRequest(this.links, request) === 'valid';
  }

  bound(request: AnyRequest, name: string): Promise<unknown> {
    return this.bindings.get(request, name);
  }

  resolve(request: AnyRequest, token: Token): unknown {
    return this.scope.innermostSettings('container').injector.resolve(token, request);
  }

  session(request: AnyRequest): Promise<Session> {
    if (this.stateless) {
      const route = this.route?.toString();
      const message = `A stateless route has no session. Remove "stateless" from ${route}, or do without.`;
      return Promise.reject(new BothwaysError('E_STATELESS', message));
    }
    if (this.#sessions === undefined) {
      this.#sessions = this.scope.outermostSettings('session').sessions;
      if (this.scope.innermostSettings('csrf').options.csrf?.requireToken) this.#sessions.keepFirstTokens();
    }
    return this.#sessions.open(request[EXCHANGE], request.path);
  }

  async previousUrl(request: AnyRequest): Promise<string | undefined> {
    if (this.stateless || request.headers.cookie === undefined) return undefined;
    return (await request.session())[PREVIOUS_URL];
  }

  async isWriteOnly(request: AnyRequest, url: string): Promise<boolean> {
    const base = this.basePath(request);
    const [path = ''] = url.split(/[?#]/, 1);
    if (!`${path}/`.startsWith(`${base}/`)) return false;
    return hasOnlyUnsafeRoutes(this.links.table, request[EXCHANGE], path.slice(base.length) || '/');
  }

  actionCache(request: HttpRequest, hasGuard: boolean): ActionCache | undefined {
    return this.cache?.forAction(request, hasGuard);
  }

  defer(request: AnyRequest, task: () => unknown): void {
    const { lifecycle } = request[EXCHANGE];
    lifecycle.afterResponse(task);
    for (const { workload } of this.scope.routers) workload.add(lifecycle.completion());
  }
}
