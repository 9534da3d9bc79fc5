import type { Awaitable } from '../../common/awaitable.js';
import type { Source } from '../../common/call-site.js';
import type { BothwaysError } from '../../common/errors.js';
import type { Action } from '../../controllers/invoke.js';
import type { Exchange } from '../../http/exchange.js';
import type { Middleware, MiddlewareOptions, Processor } from '../../http/middleware.js';
import type { AnyRequest, HttpRequest } from '../../http/request.js';
import type { HttpResponse } from '../../http/response.js';
import type { Step } from '../../http/step.js';
import type { Params } from '../../matching/values.js';
import type { Pattern } from '../../pattern/pattern.js';
import type { RouteOptions } from '../route-options.js';
import type { Settings } from '../settings.js';

/**
 * A hook for `router.before()`. `params` holds the parameters of the hook's own pattern. To stop the request, return a
 * response, `false` (for a 403) or an error status. Return nothing to continue.
 */
export type BeforeHook = (request: HttpRequest, params: Params) => unknown;

/**
 * A hook for `router.after()`. `params` holds the parameters of the hook's own pattern. Modify the response, or return
 * a replacement.
 */
export type AfterHook = (request: HttpRequest, response: HttpResponse, params: Params) => unknown;

/**
 * A handler for `router.onError()`. Return a response, or a body to send with the error's status (500 if it has none).
 * Return `undefined` to pass the error to the next handler.
 */
export type ErrorHandler = (error: Error & { status?: number; code?: string }, request: AnyRequest) => unknown;

export interface Hook<Run> {
  readonly methods: readonly string[];
  readonly pattern: Pattern;
  readonly run: Run;
}

/** Finds routes that the matcher cannot, such as those of a Flow table. Consulted only if no other route matches. */
export interface RouteLookup {
  /** `path` is relative to the prefixes of the enclosing groups and mounts. */
  match(
    method: string,
    path: string,
    exchange: Exchange,
  ): Awaitable<{ declaration: Declaration; params: Params } | null>;
  /** The HTTP methods that the lookup's routes declare. */
  readonly methods: readonly string[];
}

/** What the decorators of a controller method require of every route that calls it. */
export interface Guards {
  readonly middleware: readonly Middleware[];
  readonly signed: boolean;
}

/** The facts about one route of the host's. */
export interface AdoptedRoute {
  /** The names of the host's own middleware on the route, before and after `router.with()`. */
  readonly middleware: { readonly before: readonly string[]; readonly after: readonly string[] };
  /** Whether the route is middleware in all but name, as `app.all('/admin/*', guard)` is. */
  readonly isMiddleware: boolean;
  /** A mistake in the route's declaration. It is thrown when the route is listed, not when it is served. */
  readonly mistake: BothwaysError | undefined;
  /** Why no link can be written to the route, if none can. */
  readonly linkError: BothwaysError | undefined;
  /** Whether the host would read these values from a path. */
  readsBack(path: string, values: Params): boolean;
}

/** A route as declared, in any notation, before the prefixes and options of its groups are applied. */
export interface Declaration {
  readonly methods: readonly string[];
  readonly pattern: Pattern;
  readonly options: RouteOptions;
  /** Absent on a route that the host serves. */
  readonly handler: ((request: HttpRequest) => unknown) | undefined;
  /** A step that the route's dialect runs around the hooks and the handler. */
  readonly step?: Step | undefined;
  /** Set on a route that `adopt()` found. */
  readonly adopted?: AdoptedRoute | undefined;
  /** The controller method that the handler calls. It lets `uri()` find the route by class and method. */
  readonly action?: Action | undefined;
  /** For a `map` route, the action of each HTTP method. */
  readonly actions?: ReadonlyMap<string, Action> | undefined;
  /** The guards of each HTTP method, if the decorators of `actions` differ. Otherwise they are part of `options`. */
  readonly guards?: ReadonlyMap<string, Guards> | undefined;
  /** A display name for the handler. Defaults to the function's name. */
  readonly handlerName?: string | undefined;
  readonly source: Source;
  readonly notation?: 'fat-free' | 'luminova' | 'flow' | 'adopted' | undefined;
  /**
   * By default a name must be unique. `'override'` takes the name over from an earlier route that has it. `'label'`
   * makes the name display-only, so it can't be used for links.
   */
  readonly naming?: 'override' | 'label' | undefined;
  /** If set, the route is found through this lookup instead of the matcher. */
  readonly lookup?: RouteLookup | undefined;
  /** The target of a redirect route: a declaration, a route name, or a path or URL that may contain parameters. */
  readonly redirectsTo?: Declaration | string | undefined;
}

/** The prefix, options, middleware and hooks that a router or group applies to its routes. */
export class ScopeDefinition {
  /** The settings of the router that declared the scope. */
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
