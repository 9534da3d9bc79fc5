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
import { type Classes, ClassRegistry, someClasses } from '../shared/class-registry.js';
import { refuseSkippedGuard } from '../shared/skipped-guards.js';
import { BindScope } from './binding.js';
import { type Callback, callbackOf } from './callbacks.js';
import { compile } from './compile.js';
import { ErrorHandling } from './error-handling.js';
import { type Path, parseLuminovaPath, readPrefix, widened } from './path.js';
import { Segments } from './segments.js';
import { trigger } from './status.js';
import { asAfterHook, asGuard, asHandler } from './steps.js';
import { definePlaceholder, vocabularyOf } from './vocabulary.js';

/** The options of `luminova`. */
export interface LuminovaOptions {
  /** What a callback such as `'HomeController::index'` may name, besides the classes that `discover` has seen. */
  controllers?: Classes | undefined;
}

/** The options of Luminova's `bind`. */
export interface LuminovaBindOptions {
  /** Segments right below the prefix that the routes never match: `'api'` keeps out `/api` and `/api/x`. */
  exclude?: readonly string[] | undefined;
}

/** A function, `'Class::method'`, `'Class@method'` or `[Class, 'method']`. */
export type LuminovaCallback<Arguments extends unknown[] = [request: HttpRequest]> =
  ((...args: Arguments) => unknown) | string | MethodReference;

type Captures = Record<string, unknown>;
type Methods = string | readonly string[];
type ErrorCallback = LuminovaCallback<[error: HttpError, request: AnyRequest]>;
type Declare = (router: Luminova) => void;
type RouteArguments =
  [callback: LuminovaCallback, options?: RouteOptions] | [options: RouteOptions, callback: LuminovaCallback];
type Verb = (pattern: string, ...args: RouteArguments) => Route;

/** What a `luminova(…)` and the objects that its `bind`s hand out have in common. */
interface Shared {
  readonly classes: ClassRegistry;
  readonly vocabulary: ReturnType<typeof vocabularyOf>;
  readonly errors: ErrorHandling;
  /** Set while the callback of a `bind` runs, which may use the outer object as well as its argument. */
  running: BindScope | undefined;
}

const luminovaOptions = shape<LuminovaOptions>({ controllers: someClasses });
const bindOptions = shape<LuminovaBindOptions>({ exclude: listOf(aString) });

/** Luminova's notation for one router, or for one `bind` in it. */
export class Luminova {
  readonly #shared: Shared;
  readonly #own: BindScope;

  /** @internal */
  constructor(shared: Shared, binding: BindScope) {
    this.#shared = shared;
    this.#own = binding;
  }

  /**
   * Declares a GET route, which also serves HEAD. Its captures are `request.params[0]`, `[1]` and so on.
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
  /** Declares a HEAD route. Without one, GET serves HEAD. */
  readonly head: Verb = this.#verb('HEAD');
  /** Declares an OPTIONS route. Without one, the router answers OPTIONS itself. */
  readonly options: Verb = this.#verb('OPTIONS');
  /** Declares a route for every method that has no route of its own on the same path. */
  readonly any: Verb = this.#verb(ANY);

  /** Declares one route for several methods: `l.capture('POST|GET|PUT', '/contact', callback)`. */
  capture(methods: Methods, pattern: string, ...args: RouteArguments): Route {
    const source = new CallSite();
    const [given, options] = withOptions<RouteOptions>(args);
    checkOptions(options, routeOptions, source);
    const { pattern: compiled, joined } = this.#binding.compile(this.#path(pattern, source), source);
    const callback = this.#callback(given, source);
    if (callback.action) refuseSkippedGuard(callback.action, source);
    this.#shared.errors.findErrorController(source);
    return declareIn(this.#binding.node, {
      methods: parseMethods(methods, source),
      pattern: compiled,
      options,
      handler: asHandler(callback, joined),
      action: callback.action,
      handlerName: callback.name,
      source,
      notation: 'luminova',
    });
  }

  /**
   * Declares routes and guards below a prefix. A `(:root)` or `(:base)` at its end is left out. Binds nest.
   *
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
    const { path, exclude } = readPrefix(prefix, this.#shared.vocabulary, source);
    const inner = this.#binding.inner(path, [...exclude, ...(options.exclude ?? [])], source);
    const outer = this.#shared.running;
    this.#shared.running = inner;
    try {
      (declare as Declare)(new Luminova(this.#shared, inner));
    } finally {
      this.#shared.running = outer;
    }
  }

  /**
   * Runs a guard before the routes whose paths match. It stops the request by returning `STATUS_ERROR` (403) or a
   * response, and every matching guard must pass. It gets the captures of its own pattern.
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

  /** Runs after the routes whose paths match, unless they failed. It may change the response, or return another. */
  after(
    methods: Methods,
    pattern: string,
    callback: LuminovaCallback<[request: HttpRequest, response: HttpResponse, captures: Captures]>,
  ): void {
    const hook = this.#hook(methods, pattern, callback, asAfterHook);
    this.#binding.node.change((definition) => definition.after.push(hook));
  }

  /**
   * Answers HttpErrors and unmatched paths: all of them, or those whose whole path matches, whatever the `bind`.
   *
   * @example
   * l.onError('/api/(:root)', (error) => ({ failed: error.status }));
   */
  onError(handler: ErrorCallback): void;
  onError(pattern: string, handler: ErrorCallback): void;
  onError(first: ErrorCallback, second?: ErrorCallback): void {
    const source = new CallSite();
    const { text, nodes } = this.#path(second == null ? '/' : (first as string), source);
    const pattern = nodes.length === 0 ? undefined : compile({ text, nodes }, 0, source).pattern;
    this.#shared.errors.add(pattern, this.#callback(second ?? first, source));
  }

  /** Ends the request with an error status, by throwing. The same as the exported `trigger`. */
  readonly trigger: (status?: number) => never = trigger;

  /**
   * Adds or replaces a placeholder, for the patterns after it. With `captures` false it only has to match.
   *
   * @example
   * l.pattern('icao', '[A-Z]{4}'); // for '/airports/(:icao)'
   */
  pattern(name: string, regex: string | RegExp, captures?: boolean): void {
    const { vocabulary } = this.#shared;
    vocabulary.set(name, definePlaceholder({ name, regex, captures }, vocabulary, new CallSite()));
  }

  /** The segments of a request's path. */
  getSegment(request: AnyRequest): Segments {
    if (isRequest(request)) return new Segments(request);
    const remedy = 'Write l.getSegment(request) or l.getUriSegments(request).';
    return throwAt('E_INVALID_ARGUMENT', `Expected the request, not ${describe(request)}. ${remedy}`, new CallSite());
  }

  /** A request's decoded path, without a trailing slash. */
  getUriSegments(request: AnyRequest): string {
    return `/${this.getSegment(request).segments().join('/')}`;
  }

  get #binding(): BindScope {
    return this.#shared.running ?? this.#own;
  }

  #verb(method: string): Verb {
    return (pattern, ...args) => this.capture(method, pattern, ...args);
  }

  #path(pattern: string, source: Source): Path {
    return parseLuminovaPath(pattern, this.#shared.vocabulary, source);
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
    const { pattern, joined } = this.#binding.compile(widened(this.#path(written, source)), source);
    return { methods: parseMethods(methods, source), pattern, run: adapt(this.#callback(given, source), joined) };
  }
}

/**
 * Declares routes on a router in the notation of the Luminova framework.
 *
 * @example
 * const l = luminova(router, { controllers: [HomeController] });
 * l.get('/home', 'HomeController::index');
 */
export function luminova(router: AnyRouter, options: LuminovaOptions = {}): Luminova {
  checkOptions(options, luminovaOptions);
  const vocabulary = vocabularyOf(coreOf(router).settings.types);
  const node = (router as Router)[SCOPE_NODE];
  const classes = new ClassRegistry(router, 'controllers', options.controllers);
  const errors = new ErrorHandling(node, classes);
  errors.findErrorController(new CallSite());
  return new Luminova({ classes, vocabulary, errors, running: undefined }, new BindScope(node));
}

/** Options may stand after the callback, or before it as they do on a native route. */
function withOptions<Options>([first, second]: readonly unknown[]): [callback: unknown, options: Options] {
  const [callback, options = {}] = isPlainObject(first) ? [second, first] : [first, second];
  return [callback, options as Options];
}
