import type { StandardSchemaV1 } from '@standard-schema/spec';
import { CallSite, type Source } from '../common/call-site.js';
import type { Class } from '../common/class.js';
import { describe } from '../common/errors.js';
import { checkOptions, shape } from '../common/options.js';
import { throwAt } from '../common/throw-at.js';
import { VerifyCsrf } from '../forms/csrf.js';
import type { ResponseSchemas } from '../forms/response-schemas.js';
import { type Middleware, type MiddlewareOptions, middlewareOptions } from '../http/middleware.js';
import type { AnyRoute, Route } from '../http/route.js';
import { ANY } from '../matching/entry.js';
import type { ParamsOf } from '../pattern/infer.js';
import { join, namesOf, type Pattern } from '../pattern/pattern.js';
import { captureKeys } from '../pattern/regex-syntax.js';
import { redirectHandlerFields } from './links/redirect-route.js';
import { declarationOf } from './links/targets.js';
import { createGroup, declareController, declareIn, type GroupOptions, parseIn } from './register.js';
import { mapRouteFields, parseArguments, parseMethods } from './route-arguments.js';
import { aMiddleware, type Bindable, type RouteOptions, routeOptions } from './route-options.js';
import type { AfterHook, BeforeHook, Declaration, ErrorHandler, Hook } from './table/scope-definition.js';
import type { ScopeNode } from './table/scope-node.js';
import type {
  InferredGroupOptions,
  Inherited,
  KnownParams,
  MapOptions,
  MappedHandlers,
  Nested,
  None,
  Nothing,
  Verb,
} from './verb-types.js';

export const SCOPE_NODE = Symbol.for('bothways.branch');

const useArgument = shape({ middleware: aMiddleware });

/**
 * The methods that declare routes, middleware, hooks and error handlers. A `Router` is a route group, and `group()`
 * passes a nested one to its callback.
 */
export class RouteGroup<Outer extends Inherited = Nothing> {
  /** @internal */
  readonly [SCOPE_NODE]: ScopeNode;

  /** @internal */
  constructor(node: ScopeNode) {
    this[SCOPE_NODE] = node;
  }

  /**
   * Declares a GET route, which also serves HEAD.
   *
   * @example
   * const show = router.get('/flights/{id:int}', { name: 'flight' }, (request) => findFlight(request.params.id));
   */
  readonly get: Verb<Outer> = this.#verb('GET');
  /** Declares a POST route. */
  readonly post: Verb<Outer> = this.#verb('POST');
  /** Declares a PUT route. */
  readonly put: Verb<Outer> = this.#verb('PUT');
  /** Declares a PATCH route. */
  readonly patch: Verb<Outer> = this.#verb('PATCH');
  /** Declares a DELETE route. */
  readonly delete: Verb<Outer> = this.#verb('DELETE');
  /** Declares a HEAD route. Without one, the GET route serves HEAD requests. */
  readonly head: Verb<Outer> = this.#verb('HEAD');
  /** Declares an OPTIONS route. Without one, the router answers OPTIONS automatically with an `Allow` header. */
  readonly options: Verb<Outer> = this.#verb('OPTIONS');
  /** Declares a CONNECT route. Only `dispatch()` can reach it: Node never passes CONNECT requests to middleware. */
  readonly connect: Verb<Outer> = this.#verb('CONNECT');
  /** Declares a TRACE route. */
  readonly trace: Verb<Outer> = this.#verb('TRACE');
  /** Declares a route for all methods. A route for a specific method on the same path takes precedence. */
  readonly any: Verb<Outer> = this.#verb(ANY);

  /**
   * Declares one route for several methods, given as a list or as `'GET|POST'`.
   *
   * @throws `E_UNKNOWN_HTTP_METHOD` if a name is not an HTTP method.
   *
   * @example
   * router.on(['GET', 'POST'], '/contact', contact);
   */
  readonly on = ((methods: string | readonly string[], pattern: unknown, ...args: unknown[]) => {
    const source = new CallSite();
    return this.#route(parseMethods(methods, source), pattern, args, source);
  }) as Verb<Outer, [methods: string | readonly string[]]>;

  /**
   * Declares routes that share a path prefix, a name prefix or any other route option. Groups can be nested.
   *
   * @example
   * router.group({ prefix: '/admin', middleware: [requireAdmin] }, (admin) => {
   *   admin.get('/users', listUsers);
   * });
   */
  group<
    const Prefix extends string = string,
    const Bind extends Bindable = None,
    const Host extends string = string,
    Schema extends StandardSchemaV1 = never,
    Responses extends ResponseSchemas = never,
    const Items extends readonly unknown[] = unknown[],
    Removed extends Middleware = never,
  >(
    options: InferredGroupOptions<Outer, Prefix, Bind, Host, Schema, Responses, Items, Removed>,
    declare: (
      group: RouteGroup<
        NoInfer<Nested<Outer, KnownParams<Prefix> & KnownParams<Host>, Bind, Schema, Responses, Items, Removed>>
      >,
    ) => void,
  ): this {
    const source = new CallSite();
    checkFunction(declare, source);
    declare(new RouteGroup(this[SCOPE_NODE].attach(createGroup(this[SCOPE_NODE], options as GroupOptions, source))));
    return this;
  }

  /**
   * Mounts another router under a prefix, with its middleware, hooks and error handlers. Anything added to that router
   * later is served too. `options` apply to its routes as a group's options do.
   *
   * @throws `E_INVALID_MOUNT` if `router` is not a bothways Router.
   * @throws `E_MOUNT_CYCLE` if a router would be mounted inside itself.
   * @throws `E_DUPLICATE_ROUTE` or `E_DUPLICATE_NAME` if a mounted route conflicts with an existing one.
   *
   * @example
   * router.mount('/api', api, { name: 'api.' });
   */
  mount(
    prefix: string,
    router: { readonly [SCOPE_NODE]: ScopeNode },
    options: Omit<GroupOptions, 'prefix'> = {},
  ): this {
    const source = new CallSite();
    if (router?.[SCOPE_NODE] === undefined) {
      throwAt('E_INVALID_MOUNT', `mount takes a prefix and a bothways Router, not ${describe(router)}.`, source);
    }
    const mount = createGroup(this[SCOPE_NODE], { ...options, prefix }, source);
    mount.attach(router[SCOPE_NODE]);
    this[SCOPE_NODE].attach(mount);
    return this;
  }

  /**
   * Removes a route, or unmounts a router wherever it is mounted in here. Requests that are already running finish.
   * The names and patterns are free again, and an unmounted router can be mounted again.
   *
   * @throws `E_UNKNOWN_ROUTE` if the route or router is not in here, or has been removed already.
   * @throws `E_CANNOT_REMOVE` for an adopted route, or for one route of a Flow table.
   *
   * @example
   * const sale = router.get('/sale', showOffers);
   * router.remove(sale);
   */
  remove(target: AnyRoute | { readonly [SCOPE_NODE]: ScopeNode }): this {
    const source = new CallSite();
    const removed = (target as Partial<RouteGroup> | undefined)?.[SCOPE_NODE] ?? removableDeclarationOf(target, source);
    if (this[SCOPE_NODE].remove(removed)) return this;
    const what =
      'pattern' in removed ? `The route ${removed.pattern.source} is not declared` : 'That router is not mounted';
    return throwAt('E_UNKNOWN_ROUTE', `${what} here, or has been removed already.`, source);
  }

  /**
   * Declares one route that calls the `get`, `post`, `put` (and so on) method of a class or an object, according to the
   * HTTP method.
   *
   * @throws `E_INVALID_HANDLER` if `target` has none of those methods.
   *
   * @example
   * router.map('/cart', { get: () => cart, delete: () => emptyCart() });
   */
  map<
    const Path extends string | RegExp,
    Schema extends StandardSchemaV1 = never,
    const Items extends readonly unknown[] = unknown[],
    Removed extends Middleware = never,
  >(
    pattern: Path,
    target: Class | MappedHandlers<Outer, ParamsOf<Path>, Schema, Items, Removed>,
    options?: MapOptions<Outer, ParamsOf<Path>, Schema, Items, Removed>,
  ): Route<ParamsOf<Path>, Outer['params']>;
  map(pattern: string | RegExp, target: object, options: RouteOptions = {}): AnyRoute {
    const source = new CallSite();
    checkOptions(options, routeOptions, source);
    return this.#declare({ pattern: this.#parse(pattern, source), options, source, ...mapRouteFields(target, source) });
  }

  /**
   * Declares a redirect, for all methods, to a path, a URL, a route or a route name. The parameters and the query
   * string are passed on to the target. `status` defaults to 301.
   *
   * @throws `E_INVALID_REDIRECT` if the target is invalid, or is a path or URL with a parameter that the route lacks.
   * @throws `E_INVALID_STATUS` if `status` is not a redirect status.
   *
   * @example
   * router.redirect('/planes/{id}', '/aircraft/{id}');
   */
  redirect<const Path extends string | RegExp>(
    pattern: Path,
    target: string | AnyRoute,
    status = 301,
  ): Route<ParamsOf<Path>, Outer['params']> {
    const source = new CallSite();
    const parsed = this.#parse(pattern, source);
    const { prefix, host } = this[SCOPE_NODE].scope;
    const available = [...namesOf(host?.pattern.parts ?? []), ...paramNamesOf(join(prefix, parsed))];
    const handlerFields = redirectHandlerFields({ target, status, available, source });
    return this.#declare({
      methods: [ANY],
      pattern: parsed,
      options: { without: [VerifyCsrf] },
      source,
      ...handlerFields,
    });
  }

  /**
   * Registers controller classes, whose routes are declared with decorators such as `@Get`.
   *
   * @throws `E_INVALID_CONTROLLER` if an argument is not a class with at least one route.
   */
  controller(...classes: Class[]): this {
    const site = new CallSite();
    for (const Controller of classes) declareController(this[SCOPE_NODE], Controller, site);
    return this;
  }

  /**
   * Adds middleware to every route in this router or group, including routes declared earlier. The middleware runs only
   * for requests that match one of those routes.
   *
   * @example
   * router.use(async (request, next) => (await next()).header('X-Frame-Options', 'DENY'));
   */
  use(middleware: Middleware, options: MiddlewareOptions = {}): this {
    checkOptions({ middleware: middleware ?? null }, useArgument);
    checkOptions(options, middlewareOptions);
    this[SCOPE_NODE].change((definition) => definition.middleware.push({ middleware, ...options }));
    return this;
  }

  /**
   * Adds a hook that runs before the handler when the method and path match. The hook can stop the request by returning
   * a response. Matching ignores case, percent-encoding and a trailing slash, so that a variant of the path cannot
   * bypass a guard.
   *
   * @example
   * router.before('ANY', '/admin(/*)', (request) => (request.state.admin ? undefined : redirect('/login')));
   */
  before(methods: string | readonly string[], pattern: string | RegExp, hook: BeforeHook): this {
    const declared = this.#hook(methods, pattern, hook);
    this[SCOPE_NODE].change((definition) => definition.before.push(declared));
    return this;
  }

  /**
   * Adds a hook that runs after the handler when the method and path match. The hook can modify the response or return
   * a replacement.
   *
   * @example
   * router.after('GET', '/admin(/*)', (request, response) => response.header('Cache-Control', 'no-store'));
   */
  after(methods: string | readonly string[], pattern: string | RegExp, hook: AfterHook): this {
    const declared = this.#hook(methods, pattern, hook);
    this[SCOPE_NODE].change((definition) => definition.after.push(declared));
    return this;
  }

  /**
   * Adds an error handler for this router or group. It also handles the 404 for an unmatched path that the host
   * framework leaves unanswered. The handler with the most specific prefix or pattern is tried first.
   *
   * @example
   * router.onError((error) => ({ failed: error.status ?? 500 }));
   */
  onError(handler: ErrorHandler): this;
  /**
   * Adds an error handler for the paths that match `pattern`, including unmatched paths that the host framework leaves
   * unanswered. The handler with the most specific pattern is tried first.
   *
   * @example
   * router.onError('/api/*', (error) => ({ failed: error.status ?? 500 }));
   */
  onError(pattern: string | RegExp, handler: ErrorHandler): this;
  onError(...args: [ErrorHandler] | [string | RegExp, ErrorHandler]): this {
    const source = new CallSite();
    const [pattern, handle] = args.length === 1 ? [undefined, args[0]] : [this.#parse(args[0], source), args[1]];
    checkFunction(handle, source);
    this[SCOPE_NODE].change((definition) => definition.errorHandlers.push({ pattern, handle }));
    return this;
  }

  #verb(method: string): Verb<Outer> {
    return ((pattern: unknown, ...args: unknown[]) =>
      this.#route([method], pattern, args, new CallSite())) as Verb<Outer>;
  }

  #route(methods: readonly string[], pattern: unknown, args: readonly unknown[], source: Source): AnyRoute {
    return this.#declare({ methods, pattern: this.#parse(pattern, source), source, ...parseArguments(args, source) });
  }

  #declare(declaration: Declaration): Route<never, never> {
    return declareIn(this[SCOPE_NODE], declaration) as AnyRoute as Route<never, never>;
  }

  #hook<Run>(methods: string | readonly string[], pattern: string | RegExp, run: Run): Hook<Run> {
    const source = new CallSite();
    const hook = { methods: parseMethods(methods, source), pattern: this.#parse(pattern, source), run };
    checkFunction(run, source);
    return hook;
  }

  #parse(pattern: unknown, source: Source): Pattern {
    return parseIn(this[SCOPE_NODE], pattern, source);
  }
}

function removableDeclarationOf(route: unknown, source: Source): Declaration {
  const declaration = declarationOf(route);
  if (declaration === undefined) {
    throwAt('E_UNKNOWN_ROUTE', `remove takes a route or a mounted router, not ${describe(route)}.`, source);
  }
  if (declaration.notation !== 'adopted' && declaration.lookup === undefined) return declaration;
  const remedy = declaration.lookup
    ? 'It is part of a Flow table. Load the table into a router of its own, mount that, and remove the router.'
    : "It is adopted. Remove it from the host's router.";
  return throwAt('E_CANNOT_REMOVE', `Cannot remove ${declaration.pattern.source}. ${remedy}`, source);
}

function checkFunction(value: unknown, source: Source): void {
  if (typeof value !== 'function') throwAt('E_INVALID_HANDLER', `Expected a function, not ${describe(value)}.`, source);
}

function paramNamesOf({ parts, regexp }: Pattern): string[] {
  return [...namesOf(parts), ...captureKeys(regexp?.source ?? '')];
}
