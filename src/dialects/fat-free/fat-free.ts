import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CallSite, type Source } from '../../common/call-site.js';
import type { Duration } from '../../common/duration.js';
import { BothwaysError, describe } from '../../common/errors.js';
import { aBoolean, anObject, aString, checkOptions, type Rule, rule, shape } from '../../common/options.js';
import { throwAt } from '../../common/throw-at.js';
import { HttpError } from '../../http/http-error.js';
import { redirect } from '../../http/redirects.js';
import { type AnyRequest, type HttpRequest, isRequest } from '../../http/request.js';
import type { HttpResponse } from '../../http/response.js';
import type { Route } from '../../http/route.js';
import { throwsAs } from '../../http/thrown-response.js';
import { withCompletion } from '../../http/to-response.js';
import { SCOPE_NODE } from '../../routing/group.js';
import { routeRules } from '../../routing/route-options.js';
import { type AnyRouter, coreOf, type Router } from '../../routing/router.js';
import { type Outputs, runCommandLine } from '../../shell-requests/run.js';
import type { MethodReference } from '../shared/actions.js';
import { type Classes, ClassRegistry, classesRule } from '../shared/class-registry.js';
import { type Alias, Aliases } from './aliases.js';
import { ConfigLoader } from './config.js';
import { FatFreeDeclarations, type FatFreeMapOptions, type FatFreeRouteOptions } from './declarations.js';
import { type MockArguments, mockRequest } from './mock.js';
import { recordStop, withoutStops } from './stops.js';
import type { TokenValues } from './token-values.js';

/** The options of `fatFree`. */
export interface FatFreeOptions {
  /**
   * The classes that handler strings such as `'Beer->list'` can refer to, in addition to those found by `discover`.
   * Accepts an object of classes by name, a folder, or a list of classes and folders. Default: none.
   */
  classes?: Classes | undefined;
  /**
   * A prefix for the method names that `map` looks up, like Fat-Free's `PREMAP`: `'do'` selects `doGet` and `doPost`.
   * Default: no prefix.
   */
  premap?: string | undefined;
  /**
   * Whether `reroute` ends the request as it does in PHP: it throws, and never returns. On a Fat-Free route, catching
   * what `reroute` or `error` throws does not undo it. Default: `false`, so a handler must return the redirect.
   *
   * @example
   * const f3 = fatFree(router, { exit: true });
   */
  exit?: boolean | undefined;
}

/** The options of `f3.config`. */
export interface FatFreeConfigOptions {
  /** Values for the `@NAME` variables that the file writes in `{{ }}`. They override its `[globals]`. Default: none. */
  variables?: Readonly<Record<string, unknown>> | undefined;
}

/**
 * A route handler: a function, `'Class->method'`, `'Class::method'` (static) or `[Class, 'method']`. A string can
 * contain the route's tokens, as in `'Products->@action'`.
 */
export type FatFreeHandler = ((request: HttpRequest) => unknown) | string | MethodReference;

/** An argument list that also accepts the current request, either first or after the last argument that is passed. */
type WithRequest<Arguments extends readonly unknown[]> =
  | [request: AnyRequest, ...Arguments]
  | [...{ [Index in keyof Arguments]: Arguments[Index] | AnyRequest }, request?: AnyRequest];

const EXIT_MESSAGE =
  'With the option "exit", reroute() ends a request by throwing this error. Call it only while the router handles a ' +
  'request, and do not catch the error.';

const kbps = rule('a number of KiB a second', (value) => Number.isFinite(value) && (value as number) >= 0);
const fatFreeOptions = shape<FatFreeOptions>({ classes: classesRule, premap: aString, exit: aBoolean });
const routeOptions = shape<FatFreeRouteOptions>({ ...routeRules, kbps });
const mapOptions = shape<FatFreeMapOptions>({ ...routeRules, kbps, prefix: aString });
const configOptions = shape<FatFreeConfigOptions>({ variables: anObject });
const outputs = shape<Outputs>({ stdout: anObject, stderr: anObject });

/**
 * The Fat-Free API for one router, as returned by {@link fatFree}. Its methods are bound, so you can pass one such as
 * `alias` to a template on its own. `Rerouted` is what `reroute` returns: `never` with the option `exit`.
 */
export class FatFree<Rerouted extends HttpResponse = HttpResponse> {
  readonly #exits: boolean;
  readonly #router: AnyRouter;
  readonly #classes: ClassRegistry;
  readonly #aliases: Aliases;
  readonly #declarations: FatFreeDeclarations;
  readonly #config: ConfigLoader;

  /** @internal */
  constructor(router: AnyRouter, options: FatFreeOptions) {
    checkOptions(options, fatFreeOptions);
    this.#router = router;
    this.#exits = options.exit ?? false;
    this.#aliases = new Aliases(coreOf(router));
    this.#classes = new ClassRegistry(router, 'classes', options.classes);
    const node = (router as Router)[SCOPE_NODE];
    this.#declarations = new FatFreeDeclarations(node, this.#classes, this.#aliases, options.premap ?? '');
    this.#config = new ConfigLoader(this.#declarations, node.definition.settings.warnings);
  }

  /**
   * Declares a route from a string that holds its verbs, an optional `@name:`, its path and an optional `[modifier]`.
   * Given a list of strings, it declares them all with the same handler and returns the first route. A duration such as
   * `'60s'` in place of the options is shorthand for `{ cache: '60s' }`.
   *
   * @throws `E_PATTERN_SYNTAX` if the route string is malformed.
   * @throws `E_INVALID_HANDLER`, `E_UNKNOWN_CLASS` or `E_UNKNOWN_METHOD` if the handler cannot be resolved.
   * @example
   * f3.route(`GET|POST @beer_list: /beer/@country [ajax]`, 'Beer->list');
   */
  readonly route = (
    route: string | readonly [string, ...string[]],
    handler: FatFreeHandler,
    given: FatFreeRouteOptions | Extract<Duration, string> = {},
  ): Route => {
    const options = typeof given === 'string' ? { cache: given } : given;
    const source = validateOptions(options, routeOptions);
    return [route].flat().map((one) => this.#declarations.route(one, handler, options, source))[0]!;
  };

  /**
   * Routes each HTTP method on a path to the method of the same name (`get`, `post` and so on) of a class or object.
   * Other HTTP methods get 405. Method override is on by default, so HTML forms can use `_method`.
   *
   * @throws `E_PATTERN_SYNTAX` if the path is malformed or starts with verbs.
   * @throws `E_INVALID_HANDLER` or `E_UNKNOWN_CLASS` if the target cannot be resolved.
   * @example
   * f3.map('/cart/@item', 'Item');
   */
  readonly map = (route: string, target: string | object, options: FatFreeMapOptions = {}): Route =>
    this.#declarations.map(route, target, options, validateOptions(options, mapOptions));

  /**
   * Declares a route that redirects to a path, a URL or a `@name`. The status is 301 by default, or 302 if `permanent`
   * is false.
   *
   * @throws `E_INVALID_REDIRECT` if the target is empty or malformed.
   * @example
   * f3.redirect('GET|HEAD /obsoletepage', '/newpage');
   */
  readonly redirect = (route: string, target: string, permanent = true): Route =>
    this.#declarations.redirect(route, target, permanent, new CallSite());

  /**
   * Builds the link to a named route from `(name, values?, query?, fragment?)`. If you pass the request as the first or
   * last argument, tokens without a value default to the request's params.
   *
   * @throws `E_UNKNOWN_ROUTE` if no route has the name.
   * @throws `E_URI_VALUE` if a token's value is missing or invalid.
   * @example
   * f3.alias('beer_village_list', 'village=Rhine', request); // '/beer/Germany/Rhine'
   */
  readonly alias = (...args: WithRequest<Alias>): string => {
    const [request, alias] = extractRequest<Alias>(args);
    return this.#aliases.alias(alias, request);
  };

  /**
   * Fills in the tokens of a path. If you pass the request as the first or last argument, tokens without a value
   * default to the request's params.
   *
   * @throws `E_URI_VALUE` if a token's value is missing or invalid.
   * @example
   * f3.build('/resize/@format/*', { format: '20x20', '*': 'a/b.gif' }); // '/resize/20x20/a/b.gif'
   */
  readonly build = (...args: WithRequest<[path: string, values?: TokenValues | null]>): string => {
    const [request, [path, values]] = extractRequest<[string, TokenValues?]>(args);
    return this.#aliases.build(path, values, request);
  };

  /**
   * Creates a redirect to a path, a URL or a `@name`, or to the current URL if there is no target. The status is 302 by
   * default, or 301 if `permanent` is true. Tokens without a value default to the current request's params.
   *
   * With the option `exit`, it ends the request and never returns. Otherwise a handler must return or throw the result.
   * In a constructor or a hook of a Fat-Free route, it stops the request either way.
   *
   * @example
   * return f3.reroute('@beer_list(@country=Germany)');
   */
  readonly reroute = (...args: WithRequest<[target?: string | Alias | null, permanent?: boolean]>): Rerouted => {
    const [given, [target, permanent]] = extractRequest<[(string | Alias | null)?, boolean?]>(args);
    const locate = (request?: AnyRequest) => this.#aliases.location(target ?? undefined, request);
    const to = (location: string) => redirect(location, permanent ? 301 : 302);
    const redirectFor = (request: AnyRequest) => to(orNotFound(() => locate(request)));
    let response: HttpResponse;
    try {
      response = given ? redirectFor(given) : to(locate());
    } catch (error) {
      // The missing value may be a param of the current request. The completion callback below sets Location once the
      // pipeline supplies the request.
      if (given || (error as BothwaysError).code !== 'E_URI_VALUE') throw error;
      response = to('/').header('location', undefined);
    }
    const stop = throwsAs(this.#exits ? new BothwaysError('E_REROUTE', EXIT_MESSAGE) : response, response);
    const withdraw = recordStop(stop);
    withCompletion(response, (completed, request) => {
      withdraw();
      if (!given) completed.header('location', redirectFor(request).headers.location);
    });
    if (this.#exits) throw stop as Error;
    return response as Rerouted;
  };

  /**
   * Ends the request with an error status by throwing an `HttpError`.
   *
   * @example
   * if (!beer) f3.error(404, 'No such beer');
   */
  readonly error: (status: number, message?: string) => never = (status, message) => {
    const error = new HttpError(status, message);
    if (this.#exits) recordStop(error);
    throw error;
  };

  /**
   * Dispatches a request in memory and resolves to its response. Takes `(request, fields?, headers?, body?)`. The
   * fields become the query string for GET and HEAD. For other methods they are sent as a form, unless `body` is given.
   *
   * @throws `E_PATTERN_SYNTAX` unless the request string has exactly one verb and a path, a URL or a `@name`.
   * @example
   * const response = await f3.mock('GET /log/show?limit=50 [cli]');
   */
  readonly mock = async (...args: MockArguments): Promise<HttpResponse> => {
    const request = mockRequest(args, { router: this.#router, aliases: this.#aliases, source: new CallSite() });
    return withoutStops(() => this.#router.dispatch(request));
  };

  /**
   * Loads an ini file and declares its `[routes]`, `[maps]` and `[redirects]`, along with those of the files listed
   * under `[configs]`. A relative path is resolved against the working directory.
   *
   * @throws `E_FILE_UNREADABLE` or `E_FILE_ENCODING` if a file cannot be read.
   * @throws `E_INI_SYNTAX`, `E_INI_VARIABLE` or `E_INCLUDE_CYCLE` for a bad line, variable or include.
   * @example
   * await f3.config('routes.ini', { variables: { NAMESPACE: 'Shop' } });
   */
  readonly config = async (file: string | URL, options: FatFreeConfigOptions = {}): Promise<void> => {
    checkOptions(options, configOptions);
    await this.#config.load(file instanceof URL ? fileURLToPath(file) : resolve(file), options.variables ?? {});
  };

  /**
   * Registers folders of classes like the `classes` option does, but loads all their files with `import()` instead of
   * `require()`. Use it for files with top-level await, and under loaders such as tsx.
   *
   * @example
   * await f3.autoload('app');
   */
  readonly autoload = async (folders: Classes): Promise<void> => {
    checkOptions({ classes: folders }, fatFreeOptions);
    await this.#classes.import(folders);
  };

  /**
   * Runs command-line arguments (by default `process.argv`) as a GET request. Writes the body to stdout, or the error
   * to stderr. Resolves to the exit code, and sets `process.exitCode` on failure.
   *
   * @throws `E_INVALID_ARGUMENT` if `argv` is not a list of strings.
   * @example
   * await f3.cli(['log', 'show', '--limit=50']); // GET /log/show?limit=50
   */
  readonly cli = async (argv: readonly string[] = process.argv, options: Outputs = {}): Promise<number> => {
    checkOptions(options, outputs);
    if (!Array.isArray(argv) || argv.some((argument) => typeof argument !== 'string')) {
      throwAt('E_INVALID_ARGUMENT', `cli takes a list of strings, not ${describe(argv)}.`, new CallSite());
    }
    const code = await runCommandLine(this.#router, argv[0] === process.execPath ? argv.slice(2) : argv, options);
    if (code !== 0) process.exitCode = code;
    return code;
  };
}

/**
 * Returns an API for declaring routes on a router in the notation of the Fat-Free Framework.
 *
 * @throws `E_UNKNOWN_OPTION` or `E_INVALID_OPTION` if an option is unknown or has the wrong type.
 * @example
 * const f3 = fatFree(router, { classes: { Beer }, exit: true });
 * f3.route('GET /beer/@country', 'Beer->list');
 */
export function fatFree(router: AnyRouter, options: FatFreeOptions & { exit: true }): FatFree<never>;
/** Returns the Fat-Free API of a router. Without the option `exit`, its `reroute` returns the redirect. */
export function fatFree(router: AnyRouter, options?: FatFreeOptions): FatFree;
export function fatFree(router: AnyRouter, options: FatFreeOptions = {}): FatFree {
  return new FatFree(router, options);
}

/** Validates route options and returns the caller's source location. */
function validateOptions(options: unknown, check: Rule): Source {
  const source = new CallSite();
  if (typeof options === 'number') {
    throwAt('E_INVALID_OPTION', `A ttl and kbps go in options: { cache: '${options}s', kbps: 512 }.`, source);
  }
  checkOptions(options, check, source);
  return source;
}

/**
 * Turns an invalid token value into a 404, as redirect routes do, because the value came from the client. A missing
 * value or a malformed value string is a bug in the app, so that error is rethrown.
 */
function orNotFound(locate: () => string): string {
  try {
    return locate();
  } catch (cause) {
    const { code, message } = cause as BothwaysError;
    const isAppError =
      code !== 'E_URI_VALUE' || /^(?:The value of "[^"]*" is missing|Cannot read the values)/.test(message);
    throw isAppError ? cause : new HttpError(404, undefined, { cause });
  }
}

function extractRequest<Rest>(args: readonly unknown[]): [AnyRequest | undefined, Rest] {
  return [args.find(isRequest), args.filter((argument) => !isRequest(argument)) as Rest];
}
