import type { Awaitable } from '../../common/awaitable.js';
import type { Source } from '../../common/call-site.js';
import type { Action } from '../../controllers/invoke.js';
import type { Exchange } from '../../http/exchange.js';
import type { Middleware, MiddlewareOptions, Processor } from '../../http/middleware.js';
import type { AnyRequest, HttpRequest } from '../../http/request.js';
import type { HttpResponse } from '../../http/response.js';
import type { Params } from '../../matching/values.js';
import type { Pattern } from '../../pattern/pattern.js';
import type { RouteOptions } from '../route-options.js';
import type { Settings } from '../settings.js';

/** Runs before the handler of each request whose path matches. Return a response to stop the request. */
export type BeforeHook = (request: HttpRequest, params: Params) => unknown;

/** Runs after the handler of each request whose path matches. Change the response, or return another. */
export type AfterHook = (request: HttpRequest, response: HttpResponse, params: Params) => unknown;

/** Answers an error. A value that is not a response gets the error's status. Return nothing to pass it on. */
export type ErrorHandler = (error: Error & { status?: number; code?: string }, request: AnyRequest) => unknown;

export interface Hook<Run> {
  readonly methods: readonly string[];
  readonly pattern: Pattern;
  readonly run: Run;
}

/** Finds routes that the matcher cannot, as a Flow table does. Asked when no other route matches. */
export interface RouteLookup {
  /** `path` is what follows the prefixes of the groups and mounts around the lookup. */
  match(
    method: string,
    path: string,
    exchange: Exchange,
  ): Awaitable<{ declaration: Declaration; params: Params } | null>;
  /** The methods that its routes name. */
  readonly methods: readonly string[];
}

/** A route as it was written, in any notation, and apart from the groups around it. */
export interface Declaration {
  readonly methods: readonly string[];
  readonly pattern: Pattern;
  readonly options: RouteOptions;
  /** Absent on an adopted route, which another router serves. */
  readonly handler: ((request: HttpRequest) => unknown) | undefined;
  /** The method behind the handler, by which `uri` can find the route. */
  readonly action?: Action | undefined;
  /** How to show the handler, if its own name does not say. */
  readonly handlerName?: string | undefined;
  readonly source: Source;
  readonly notation?: 'fat-free' | 'luminova' | 'flow' | 'adopted' | undefined;
  /** By default a name is unique. One that `moves` is taken from an earlier route; a `label` is only shown. */
  readonly naming?: 'moves' | 'label' | undefined;
  /** If present, this finds the route, and the matcher does not. */
  readonly lookup?: RouteLookup | undefined;
  /** Where a redirect route leads: a route's declaration or name, or a path or URL with its parameters. */
  readonly redirectsTo?: Declaration | string | undefined;
}

/** What a router or one of its groups says about the routes inside it. */
export class ScopeDefinition {
  /** Those of the router that the scope was declared in. */
  readonly settings: Settings;
  readonly prefix: Pattern;
  readonly options: RouteOptions;
  readonly exclude: readonly string[];
  readonly middleware: ({ middleware: Middleware } & MiddlewareOptions)[] = [];
  readonly before: Hook<BeforeHook>[] = [];
  readonly after: Hook<AfterHook>[] = [];
  readonly errorHandlers: { pattern: Pattern | undefined; handle: ErrorHandler }[] = [];
  readonly processors: Processor[] = [];

  constructor(settings: Settings, prefix: Pattern, options: RouteOptions = {}, exclude: readonly string[] = []) {
    this.settings = settings;
    this.prefix = prefix;
    this.options = options;
    this.exclude = exclude;
  }
}
