import type { Awaitable } from '../common/awaitable.js';
import { CallSite, type Source } from '../common/call-site.js';
import { BothwaysError } from '../common/errors.js';
import { checkOptions } from '../common/options.js';
import { throwAt } from '../common/throw-at.js';
import type { Exchange } from '../http/exchange.js';
import { EXCHANGE, type HttpRequest, RAW_PARAMS } from '../http/request.js';
import type { HttpResponse } from '../http/response.js';
import { sharedStateOf } from '../http/shared-state.js';
import { handlesMethod } from '../matching/entry.js';
import type { Params } from '../matching/values.js';
import { hostRoutePipeline } from '../routing/dispatch/build-pipeline.js';
import type { RouteOptions } from '../routing/route-options.js';
import type { Core } from '../routing/router.js';
import { RouteRecord } from '../routing/table/route-record.js';
import { knownHostRouteOf, unknownBinding, type WithDeclaration } from './adopted-route.js';
import { leadingPathsOf, tolerate } from './adoption.js';
import { adoptionsOf } from './adoptions.js';
import { opaquePattern } from './hosts/host-path.js';
import { detachedScope } from './records.js';
import { type WithOptions, withOptions } from './with-options.js';

/** What the host knows about a request when it reaches `router.with()`. */
export interface HostMatch {
  /** The path that the host's mounts have removed from the URL, and the rest of the path. */
  readonly mountPath: string;
  readonly path: string;
  readonly params: Params;
  /** The path of the host's route, as it was declared. Absent in middleware that is on no route. */
  readonly pattern: string | undefined;
  /** The `key` of the host's route. */
  readonly routeKey: unknown;
  /** Is the same for each `with()` that the request meets on one route, and differs on the next route. */
  readonly passKey: unknown;
  /** Runs the host's next handler, and resolves to a stand-in for the response that the host sends. */
  proceed(request: HttpRequest): Promise<HttpResponse>;
}

/** Where a request is: its route, and the part of its path that leads to the root of that route's pattern. */
export interface Located {
  readonly route: RouteRecord;
  readonly root: string;
}

const MATCH = Symbol('match');
const PASSED = Symbol.for('bothways.passed');
const PARAMETER = /[:*<]"?([$\p{ID_Continue}]+)/gu;

/** A request that has passed a `with()`. */
interface PassedRequest {
  readonly call: WithCall;
  readonly request: HttpRequest;
  readonly passKey: unknown;
}

/** One call of `router.with()`. It runs the steps of a route, with the host's next handler as the route's handler. */
export class WithCall implements WithDeclaration {
  readonly options: RouteOptions;
  readonly source: Source = new CallSite();
  readonly #core: Core;
  /** The records that are not in the table, by method and path: those of routes that are not adopted. */
  readonly #unlisted = new Map<string, RouteRecord>();
  /** For a route with several `with()`, the table's record holds all their options, and this one's only ours. */
  readonly #narrowed = new WeakMap<RouteRecord, RouteRecord>();

  constructor(core: Core, options: WithOptions = {}) {
    checkOptions(options, withOptions, this.source);
    this.options = { ...options };
    this.#core = core;
    if (options.name !== undefined) this.#reserveName(options.name);
  }

  /** Finds the route that a request is on. */
  locate(method: string, hostMatch: HostMatch): Located {
    const { table, settings, links } = this.#core;
    const whole = hostMatch.mountPath + hostMatch.path;
    const records = (adoptionsOf(table)?.recordsAt(hostMatch.routeKey) ?? []).filter(
      (record) => handlesMethod(record, method) && knownHostRouteOf(record)!.withCalls.includes(this),
    );
    const roots = leadingPathsOf(hostMatch.mountPath);
    for (const root of roots) {
      const path = whole.slice(root.length) || '/';
      const matches = records.filter((record) => tolerate(() => knownHostRouteOf(record)!.match(path)));
      const best = matches.length > 1 ? matches.find((one) => knownHostRouteOf(one)!.fitsOwnPath(path)) : undefined;
      if (matches.length > 0) return { route: this.#narrow(best ?? matches[0]!), root };
    }
    // The route is not adopted. Links start where the router is known to be mounted, if the request came that way.
    const base = settings.basePath || links.seenMountPath;
    return { route: this.#unlistedRoute(method, hostMatch), root: roots.includes(base) ? base : '' };
  }

  /** Runs the steps. The exchange's `mountPath` must be the located root, and its `path` the rest. */
  run(exchange: Exchange, route: RouteRecord, hostMatch: HostMatch): Awaitable<HttpResponse> {
    const known = knownHostRouteOf(route);
    // Without this, the handler would take the text of a misspelled parameter for an object that was looked up.
    const mistake = known ? known.mistake : this.#unknownBinding(hostMatch);
    if (mistake?.code === 'E_UNKNOWN_BINDING') throw mistake;
    route.pipeline ??= hostRoutePipeline(route, this.#core.links, (request) => this.#proceed(request));
    Object.assign(exchange, { [MATCH]: hostMatch });
    return route.pipeline.run(exchange, { ...hostMatch.params }, exchange.method, exchange.path);
  }

  /** Returns the request that has passed this call's middleware. `stream` is the node:http request. */
  requestOf(stream: object | undefined): HttpRequest {
    const passed = stream && passedRequestsOf(stream).findLast(({ call }) => call === this);
    if (passed) return passed.request;
    const problem = 'This request has not passed the router.with() middleware. List it ahead of the handler.';
    throw new BothwaysError('E_NOT_A_REQUEST', `${problem}\n  Declared at ${this.source.toString()}`);
  }

  #proceed(request: HttpRequest): Promise<HttpResponse> {
    const exchange = request[EXCHANGE] as Exchange & { [MATCH]: HostMatch };
    const { passKey } = exchange[MATCH];
    const passed = passedRequestsOf(exchange.stream);
    const earlier = passed.at(-1);
    if (earlier && passKey !== undefined && earlier.passKey === passKey) inherit(request, earlier.request);
    passed.push({ call: this, request, passKey });
    return exchange[MATCH].proceed(request);
  }

  #narrow(route: RouteRecord): RouteRecord {
    if (knownHostRouteOf(route)!.withCalls.length === 1) return route;
    const options = { ...this.options, name: route.name, meta: route.meta };
    const narrowed = this.#narrowed.get(route) ?? new RouteRecord({ ...route.declaration, options }, route.scope);
    this.#narrowed.set(route, narrowed);
    return narrowed;
  }

  #unlistedRoute(given: string, { pattern = '*', params }: HostMatch): RouteRecord {
    const method = given === 'HEAD' ? 'GET' : given;
    let route = this.#unlisted.get(`${method} ${pattern}`);
    if (route === undefined) {
      // Bindings are resolved in the order of the path.
      const order = [...Object.keys(params), ...namesIn(pattern)];
      const bindings = Object.entries(this.options.bind ?? {}).sort(([a], [b]) => order.indexOf(a) - order.indexOf(b));
      const options = { ...this.options, bind: Object.fromEntries(bindings) };
      const declaration = { methods: [method], pattern: opaquePattern(pattern), options, source: this.source };
      route = new RouteRecord(
        { ...declaration, handler: undefined, notation: 'adopted' },
        detachedScope(this.#core.table),
      );
      this.#unlisted.set(`${method} ${pattern}`, route);
    }
    return route;
  }

  #unknownBinding({ pattern = '', params, mountPath }: HostMatch): BothwaysError | undefined {
    if (this.options.bind === undefined) return undefined;
    return unknownBinding(this, pattern || mountPath || '/', [...Object.keys(params), ...namesIn(pattern)]);
  }

  /** Throws at the line that repeats a name. The name of an adopted route that has been removed is free again. */
  #reserveName(name: string): void {
    const { table } = this.#core;
    const names = table.hostRouteNames;
    const isSuspect = names.has(name) || table.holderOf(name) !== undefined;
    const earlier = isSuspect && (table.named(name)?.source ?? (table.adopted ? undefined : names.get(name)));
    if (earlier) {
      const problem = `Duplicate route name "${name}". It is also at ${earlier.toString()}. Rename one.`;
      throwAt('E_DUPLICATE_NAME', problem, this.source);
    }
    names.set(name, this.source);
  }
}

function passedRequestsOf(stream: object): PassedRequest[] {
  return (sharedStateOf(stream)[PASSED] ??= []) as PassedRequest[];
}

/** Keeps what an earlier `with()` on the same route has bound and validated. */
function inherit(request: HttpRequest, earlier: HttpRequest): void {
  const boundHere = Object.entries(request.params).filter(([name, value]) => value !== request[RAW_PARAMS][name]);
  request.params = { ...request.params, ...earlier.params, ...Object.fromEntries(boundHere) };
  request.data ??= earlier.data;
}

function namesIn(pattern: string): string[] {
  return Array.from(pattern.matchAll(PARAMETER), ([, name]) => name!);
}
