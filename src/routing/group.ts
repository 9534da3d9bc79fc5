import { CallSite, type Source } from '../common/call-site.js';
import type { Class } from '../common/class.js';
import { describe } from '../common/errors.js';
import { checkOptions, shape } from '../common/options.js';
import { throwAt } from '../common/throw-at.js';
import { VerifyCsrf } from '../forms/csrf.js';
import { type Middleware, type MiddlewareOptions, middlewareOptions } from '../http/middleware.js';
import type { HttpRequest } from '../http/request.js';
import type { AnyRoute, Route } from '../http/route.js';
import { ANY } from '../matching/entry.js';
import type { ParamsOf } from '../pattern/infer.js';
import { join, namesOf, type Pattern } from '../pattern/pattern.js';
import { captureKeys } from '../pattern/regex-syntax.js';
import { redirecting } from './links/redirect-route.js';
import { createGroup, declareController, declareIn, type GroupOptions, parseIn } from './register.js';
import { actionsByMethod, mapping, parseArguments, parseMethods, withDecoratorGuards } from './route-arguments.js';
import { aMiddleware, type Bindable, type RouteOptions, routeOptions } from './route-options.js';
import type { AfterHook, BeforeHook, Declaration, ErrorHandler, Hook } from './table/scope-definition.js';
import type { ScopeNode } from './table/scope-node.js';
import type { Inherited, KnownParams, None, Nothing, Verb } from './verb-types.js';

export const SCOPE_NODE = Symbol.for('bothways.branch');

type MappedMethod = 'get' | 'head' | 'post' | 'put' | 'patch' | 'delete' | 'options' | 'connect' | 'trace';

const useArgument = shape({ middleware: aMiddleware });

/** Where routes are declared: a router, or a group inside one. */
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
  /** Declares a HEAD route. Without one, GET serves HEAD. */
  readonly head: Verb<Outer> = this.#verb('HEAD');
  /** Declares an OPTIONS route. Without one, the router answers OPTIONS itself. */
  readonly options: Verb<Outer> = this.#verb('OPTIONS');
  /** Declares a CONNECT route. Node hands CONNECT to no middleware, so only `dispatch` reaches it. */
  readonly connect: Verb<Outer> = this.#verb('CONNECT');
  /** Declares a TRACE route. */
  readonly trace: Verb<Outer> = this.#verb('TRACE');
  /** Declares a route for every method that has no route of its own on the same path. */
  readonly any: Verb<Outer> = this.#verb(ANY);

  /** Declares one route for several methods: `router.on(['GET', 'POST'], '/contact', handler)`. */
  readonly on = ((methods: string | readonly string[], pattern: unknown, ...args: unknown[]) => {
    const source = new CallSite();
    return this.#route(parseMethods(methods, source), pattern, args, source);
  }) as Verb<Outer, [methods: string | readonly string[]]>;

  /**
   * Declares routes that share a prefix, a name prefix or any route option. Groups nest.
   *
   * @example
   * router.group({ prefix: '/admin', middleware: [requireAdmin] }, (admin) => {
   *   admin.get('/users', listUsers);
   * });
   */
  group<const Prefix extends string = string, const Bind extends Bindable = None, const Host extends string = string>(
    options: GroupOptions<Prefix, Bind & Bindable, Host>,
    declare: (
      group: RouteGroup<{
        params: Outer['params'] & KnownParams<Prefix> & KnownParams<Host>;
        bind: Omit<Outer['bind'], keyof Bind> & Bind;
      }>,
    ) => void,
  ): this {
    const source = new CallSite();
    checkFunction(declare, source);
    declare(new RouteGroup(this[SCOPE_NODE].attach(createGroup(this[SCOPE_NODE], options, source))));
    return this;
  }

  /** Serves another router's routes below a prefix, with its middleware, hooks and error handlers, now and later. */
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

  /** Declares one route whose verbs are the methods `get`, `post` and so on of a class or an object. */
  map<const Path extends string | RegExp>(
    pattern: Path,
    target:
      | Class
      | (object & { [Method in MappedMethod]?: (request: HttpRequest<Outer['params'] & ParamsOf<Path>>) => unknown }),
    options: RouteOptions = {},
  ): Route<ParamsOf<Path>, Outer['params']> {
    const source = new CallSite();
    checkOptions(options, routeOptions, source);
    const declaration = { pattern: this.#parse(pattern, source), source, ...mapping(target, source) };
    return this.#declare({ ...declaration, options: withDecoratorGuards(options, actionsByMethod(target).values()) });
  }

  /**
   * Redirects a pattern to a path, a URL or a route, which takes over the parameters and the query.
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
    const available = [...namesOf(host?.pattern.parts ?? []), ...keysOf(join(prefix, parsed))];
    const handling = redirecting({ target, status, available, source });
    return this.#declare({ methods: [ANY], pattern: parsed, options: { without: [VerifyCsrf] }, source, ...handling });
  }

  /** Registers the routes that the decorators of these classes declare. */
  controller(...classes: Class[]): this {
    const site = new CallSite();
    for (const Controller of classes) declareController(this[SCOPE_NODE], Controller, site);
    return this;
  }

  /**
   * Adds middleware to every route in here, declared before or after. It runs only for a request that matches one.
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
   * Runs a guard before the routes whose paths match, in any spelling. It stops the request by returning a response.
   *
   * @example
   * router.before('ANY', '/admin(/*)', (request) => (request.state.admin ? undefined : redirect('/login')));
   */
  before(methods: string | readonly string[], pattern: string | RegExp, hook: BeforeHook): this {
    const declared = this.#hook(methods, pattern, hook);
    this[SCOPE_NODE].change((definition) => definition.before.push(declared));
    return this;
  }

  /** Runs after the routes whose paths match. It may change the response, or return another. */
  after(methods: string | readonly string[], pattern: string | RegExp, hook: AfterHook): this {
    const declared = this.#hook(methods, pattern, hook);
    this[SCOPE_NODE].change((definition) => definition.after.push(declared));
    return this;
  }

  /**
   * Answers errors, and unmatched paths that the host leaves unanswered. The most specific pattern wins.
   *
   * @example
   * router.onError('/api/*', (error) => ({ failed: error.status ?? 500 }));
   */
  onError(handler: ErrorHandler): this;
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
    const declaration = { methods, pattern: this.#parse(pattern, source), source, ...parseArguments(args, source) };
    if (declaration.action) declaration.options = withDecoratorGuards(declaration.options, [declaration.action]);
    return this.#declare(declaration);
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

function checkFunction(value: unknown, source: Source): void {
  if (typeof value !== 'function') throwAt('E_INVALID_HANDLER', `Expected a function, not ${describe(value)}.`, source);
}

function keysOf({ parts, regexp }: Pattern): string[] {
  return [...namesOf(parts), ...captureKeys(regexp?.source ?? '')];
}
