import { CallSite, type Source } from '../../common/call-site.js';
import { describe } from '../../common/errors.js';
import { aString, checkOptions, isPlainObject, listOf, shape } from '../../common/options.js';
import { throwAt } from '../../common/throw-at.js';
import type { HttpError } from '../../http/http-error.js';
import { type AnyRequest, type HttpRequest, isRequest } from '../../http/request.js';
import type { HttpResponse } from '../../http/response.js';
import type { Route } from '../../http/route.js';
import { ANY } from '../../matching/entry.js';
import { SCOPE_NODE } from '../../routing/group.js';
import { declareIn } from '../../routing/register.js';
import { parseMethods } from '../../routing/route-arguments.js';
import { type RouteOptions, routeOptions } from '../../routing/route-options.js';
import { type AnyRouter, coreOf, type Router } from '../../routing/router.js';
import type { Hook } from '../../routing/table/scope-definition.js';
import type { MethodReference } from '../shared/actions.js';
import { type Classes, ClassRegistry, classesRule } from '../shared/class-registry.js';
import { warnOfSkippedChecks } from '../shared/route-warnings.js';
import { assertNoSkippedGuard } from '../shared/skipped-guards.js';
import { BindScope } from './bind-scope.js';
import { asAfterHook, asGuard, asHandler } from './callback-adapters.js';
import { type Callback, callbackOf } from './callbacks.js';
import { compile } from './compile.js';
import { ErrorHandling } from './error-handling.js';
import { type LuminovaPath, parseBindPrefix, parseLuminovaPath, widenCatchAlls } from './path.js';
import { createPlaceholderTable, definePlaceholder } from './placeholder-table.js';
import { Segments } from './segments.js';
import { trigger } from './status.js';

/** The options of `luminova`. */
export interface LuminovaOptions {
  /**
   * The classes that callback strings such as `'HomeController::index'` can refer to, in addition to those found by
   * `discover`. Accepts an object of classes by name, a folder, or a list of classes and folders. Default: none.
   */
  controllers?: Classes | undefined;
}

/** The options of Luminova's `bind`. */
export interface LuminovaBindOptions {
  /**
   * Path segments directly below the prefix that this `bind` does not match: `['api']` excludes `/api` and `/api/x`,
   * but not `/apiary`. Default: none.
   */
  exclude?: readonly string[] | undefined;
}

/** A handler, guard or hook: a function, `'Class::method'`, `'Class@method'` or `[Class, 'method']`. */
export type LuminovaCallback<Arguments extends unknown[] = [request: HttpRequest]> =
  ((...args: Arguments) => unknown) | string | MethodReference;

type Captures = Record<string, unknown>;
type Methods = string | readonly string[];
type ErrorCallback = LuminovaCallback<[error: HttpError, request: AnyRequest]>;
type Declare = (router: Luminova) => void;
/** A route's callback and its options, in either order. */
type RouteArguments =
  [callback: LuminovaCallback, options?: RouteOptions] | [options: RouteOptions, callback: LuminovaCallback];
type Verb = (pattern: string, ...args: RouteArguments) => Route;

/** State shared by a `luminova()` instance and the instances that `bind` passes to its callbacks. */
interface SharedState {
  readonly classes: ClassRegistry;
  readonly placeholders: ReturnType<typeof createPlaceholderTable>;
  readonly errors: ErrorHandling;
  /** The scope of the `bind` whose callback is running, so that calls on the outer instance also get the prefix. */
  activeScope: BindScope | undefined;
}

const luminovaOptions = shape<LuminovaOptions>({ controllers: classesRule });
const bindOptions = shape<LuminovaBindOptions>({ exclude: listOf(aString) });

/** The Luminova API for one router, as returned by {@link luminova}, or for one `bind` within that router. */
export class Luminova {
  readonly #shared: SharedState;
  readonly #ownScope: BindScope;

  /** @internal */
  constructor(shared: SharedState, binding: BindScope) {
    this.#shared = shared;
    this.#ownScope = binding;
  }

  /**
   * Declares a GET route, which also serves HEAD. The pattern's captures are in `request.params[0]`, `[1]` and so on.
   * Route options can go before or after the callback. Throws the same errors as {@link Luminova.capture}.
   *
   * @example
   * l.get('/user/(:int)', 'UserController::show');
   */
  readonly get: Verb = this.#verb('GET');
  /** Declares a POST route. */
  readonly post: Verb = this.#verb('POST');
  /** Declares a PUT route. */
  readonly put: Verb = this.#verb('PUT');
  /** Declares a PATCH route. */
  readonly patch: Verb = this.#verb('PATCH');
  /** Declares a DELETE route. */
  readonly delete: Verb = this.#verb('DELETE');
  /** Declares a HEAD route. By default, the GET route serves HEAD requests. */
  readonly head: Verb = this.#verb('HEAD');
  /** Declares an OPTIONS route. By default, the router answers OPTIONS requests automatically. */
  readonly options: Verb = this.#verb('OPTIONS');
  /** Declares a route for every method that has no route of its own on the same path. */
  readonly any: Verb = this.#verb(ANY);

  /**
   * Declares one route for several HTTP methods. Route options can go before or after the callback.
   *
   * @throws `E_PATTERN_SYNTAX` if the pattern is malformed or uses an unknown placeholder.
   * @throws `E_INVALID_HANDLER`, `E_UNKNOWN_CLASS` or `E_UNKNOWN_METHOD` if the callback cannot be resolved.
   * @example
   * l.capture('GET|POST', '/contact', 'ContactController::form');
   */
  capture(methods: Methods, pattern: string, ...args: RouteArguments): Route {
    const source = new CallSite();
    const [given, options] = withOptions<RouteOptions>(args);
    checkOptions(options, routeOptions, source);
    const { pattern: compiled, joined } = this.#binding.compile(this.#path(pattern, source), source);
    const callback = this.#callback(given, source);
    if (callback.action) assertNoSkippedGuard(callback.action, source);
    this.#shared.errors.findErrorController(source);
    const route = declareIn(this.#binding.node, {
      methods: parseMethods(methods, source),
      pattern: compiled,
      options,
      handler: asHandler(callback, joined),
      action: callback.action,
      handlerName: callback.name,
      source,
      notation: 'luminova',
    });
    warnOfSkippedChecks(route);
    return route;
  }

  /**
   * Groups routes and guards under a path prefix. A trailing `(:root)`, `(:base)` or `.*` in the prefix is ignored,
   * except that it makes a guard or a hook for `/` cover every path below the prefix. Calls to `bind` can be nested.
   *
   * @throws `E_PATTERN_SYNTAX` if the prefix is malformed.
   * @throws `E_INVALID_HANDLER` if the callback is not a function.
   * @example
   * l.bind('/blog', (blog) => blog.get('/(:alphanumeric)', 'BlogController::read'));
   */
  bind(
    prefix: string,
    ...args: [declare: Declare, options?: LuminovaBindOptions] | [options: LuminovaBindOptions, declare: Declare]
  ): void {
    const source = new CallSite();
    const [declare, options] = withOptions<LuminovaBindOptions>(args);
    checkOptions(options, bindOptions, source);
    if (typeof declare !== 'function')
      throwAt('E_INVALID_HANDLER', `Expected a function, not ${describe(declare)}.`, source);
    const parsed = parseBindPrefix(prefix, this.#shared.placeholders, source);
    const inner = this.#binding.inner({ ...parsed, exclude: [...parsed.exclude, ...(options.exclude ?? [])] }, source);
    const outer = this.#shared.activeScope;
    this.#shared.activeScope = inner;
    try {
      (declare as Declare)(new Luminova(this.#shared, inner));
    } finally {
      this.#shared.activeScope = outer;
    }
  }

  /**
   * Runs a guard before every route whose path matches the pattern. The guard receives the request and the captures of
   * its own pattern. It stops the request by returning a response, or with 403 by returning `STATUS_ERROR`, `false`,
   * `null` or a number such as -1. Every matching guard must pass.
   *
   * @example
   * l.middleware('GET|POST', '/admin/(:root)', 'Authentication::isAllowed');
   */
  middleware(
    methods: Methods,
    pattern: string,
    guard: LuminovaCallback<[request: HttpRequest, captures: Captures]>,
  ): void {
    const hook = this.#hook(methods, pattern, guard, asGuard);
    this.#binding.node.change((definition) => definition.before.push(hook));
  }

  /**
   * Runs a hook after every route whose path matches the pattern, unless the status is 400 or higher or the handler
   * returned `STATUS_SILENCE`. The hook can modify the response or return a different one.
   *
   * @example
   * l.after('GET', '/.*', (_request, response) => response.header('X-Served', 'yes'));
   */
  after(
    methods: Methods,
    pattern: string,
    callback: LuminovaCallback<[request: HttpRequest, response: HttpResponse, captures: Captures]>,
  ): void {
    const hook = this.#hook(methods, pattern, callback, asAfterHook);
    this.#binding.node.change((definition) => definition.after.push(hook));
  }

  /**
   * Registers a global handler for `HttpError`s and unmatched paths. The handler can pass the error on by returning
   * nothing or `STATUS_ERROR`. Other exceptions, and the 403 from a guard, go to `router.onError` only.
   *
   * @example
   * l.onError((error) => `Something went wrong (${error.status})`);
   */
  onError(handler: ErrorCallback): void;
  /**
   * Registers a handler for `HttpError`s and unmatched paths that match the pattern. The pattern is matched against the
   * whole path, even inside a `bind`. The pattern `/` matches every path.
   *
   * @example
   * l.onError('/api/(:root)', (error) => ({ failed: error.status }));
   */
  onError(pattern: string, handler: ErrorCallback): void;
  onError(first: ErrorCallback, second?: ErrorCallback): void {
    const source = new CallSite();
    const { text, nodes } = this.#path(second == null ? '/' : (first as string), source);
    const pattern = nodes.length === 0 ? undefined : compile({ text, nodes }, 0, source).pattern;
    this.#shared.errors.add(pattern, this.#callback(second ?? first, source));
  }

  /** Ends the request with an error status (default 404) by throwing an `HttpError`. Same as the exported `trigger`. */
  readonly trigger: (status?: number) => never = trigger;

  /**
   * Adds or replaces a placeholder for patterns declared after this call. By default the placeholder is one capture,
   * unless the regex is a non-capturing group. Pass `false` as `captures` to match without capturing.
   *
   * @throws `E_INVALID_PLACEHOLDER` if the name is invalid or reserved, or the regex is empty or has the `i` flag.
   * @throws `E_PATTERN_SYNTAX` if the regex is malformed.
   * @example
   * l.pattern('icao', '[A-Z]{4}'); // for '/airports/(:icao)'
   */
  pattern(name: string, regex: string | RegExp, captures?: boolean): void {
    const { placeholders } = this.#shared;
    placeholders.set(name, definePlaceholder({ name, regex, captures }, placeholders, new CallSite()));
  }

  /**
   * Returns the decoded segments of the request's path.
   *
   * @throws `E_INVALID_ARGUMENT` if the argument is not a request.
   * @example
   * l.getSegment(request).current(); // 'http' for /docs/routing/http
   */
  getSegment(request: AnyRequest): Segments {
    if (isRequest(request)) return new Segments(request);
    const remedy = 'Write l.getSegment(request) or l.getUriSegments(request).';
    return throwAt('E_INVALID_ARGUMENT', `Expected the request, not ${describe(request)}. ${remedy}`, new CallSite());
  }

  /**
   * Returns the request's decoded path, without a trailing slash.
   *
   * @throws `E_INVALID_ARGUMENT` if the argument is not a request.
   */
  getUriSegments(request: AnyRequest): string {
    return `/${this.getSegment(request).segments().join('/')}`;
  }

  get #binding(): BindScope {
    return this.#shared.activeScope ?? this.#ownScope;
  }

  #verb(method: string): Verb {
    return (pattern, ...args) => this.capture(method, pattern, ...args);
  }

  #path(pattern: string, source: Source): LuminovaPath {
    return parseLuminovaPath(pattern, this.#shared.placeholders, source);
  }

  #callback(given: unknown, source: Source): Callback {
    return callbackOf(given, this.#shared.classes, source);
  }

  #hook<Run>(
    methods: Methods,
    written: string,
    given: unknown,
    adapt: (callback: Callback, joined: readonly number[]) => Run,
  ): Hook<Run> {
    const source = new CallSite();
    const path = this.#path(written, source);
    const covered = path.nodes.length === 0 && this.#binding.isOpenEnded ? this.#path('/(:base)', source) : path;
    const { pattern, joined } = this.#binding.compile(widenCatchAlls(covered), source);
    return { methods: parseMethods(methods, source), pattern, run: adapt(this.#callback(given, source), joined) };
  }
}

/**
 * Returns an API for declaring routes on a router in the notation of the Luminova framework.
 *
 * @throws `E_UNKNOWN_OPTION` or `E_INVALID_OPTION` if an option is unknown or has the wrong type.
 * @example
 * const l = luminova(router, { controllers: [HomeController] });
 * l.get('/home', 'HomeController::index');
 */
export function luminova(router: AnyRouter, options: LuminovaOptions = {}): Luminova {
  checkOptions(options, luminovaOptions);
  const placeholders = createPlaceholderTable(coreOf(router).settings.types);
  const node = (router as Router)[SCOPE_NODE];
  const classes = new ClassRegistry(router, 'controllers', options.controllers);
  const errors = new ErrorHandling(node, classes);
  errors.findErrorController(new CallSite());
  return new Luminova({ classes, placeholders, errors, activeScope: undefined }, new BindScope(node));
}

/** Accepts the options after the callback, or before it as on a native route. */
function withOptions<Options>([first, second]: readonly unknown[]): [callback: unknown, options: Options] {
  const [callback, options = {}] = isPlainObject(first) ? [second, first] : [first, second];
  return [callback, options as Options];
}
