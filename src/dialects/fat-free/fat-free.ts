import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CallSite, type Source } from '../../common/call-site.js';
import type { Duration } from '../../common/duration.js';
import { type BothwaysError, describe } from '../../common/errors.js';
import { anObject, aString, checkOptions, type Rule, rule, shape } from '../../common/options.js';
import { throwAt } from '../../common/throw-at.js';
import { HttpError } from '../../http/http-error.js';
import { redirect } from '../../http/redirects.js';
import { type AnyRequest, type HttpRequest, isRequest } from '../../http/request.js';
import type { HttpResponse } from '../../http/response.js';
import type { Route } from '../../http/route.js';
import { withCompletion } from '../../http/to-response.js';
import { SCOPE_NODE } from '../../routing/group.js';
import { routeRules } from '../../routing/route-options.js';
import { type AnyRouter, coreOf, type Router } from '../../routing/router.js';
import { type Outputs, runCommandLine } from '../../shell-requests/run.js';
import type { MethodReference } from '../shared/actions.js';
import { type Classes, ClassRegistry, someClasses } from '../shared/class-registry.js';
import { type Alias, Aliases } from './aliases.js';
import { ConfigLoader } from './config.js';
import { Declarations, type FatFreeMapOptions, type FatFreeRouteOptions } from './declarations.js';
import { noteMade, noteSent } from './dropped-reroutes.js';
import { type MockArguments, mockRequest } from './mock.js';
import type { TokenValues } from './token-values.js';

/** The options of `fatFree`. */
export interface FatFreeOptions {
  /** What a handler such as `'Beer->list'` may name, besides the classes that `discover` has seen. */
  classes?: Classes | undefined;
  /** Stands before the names of mapped methods, like Fat-Free's `PREMAP`. */
  premap?: string | undefined;
}

/** The options of `f3.config`. */
export interface FatFreeConfigOptions {
  /** The values for `{{ @NAME }}`. They win over the file's own `[globals]`. */
  variables?: Readonly<Record<string, unknown>> | undefined;
}

/** A function, `'Class->method'`, `'Class::method'`, or `[Class, 'method']`. A string may hold the route's tokens. */
export type FatFreeHandler = ((request: HttpRequest) => unknown) | string | MethodReference;

/** The arguments, with the current request before them, or after as many of them as are needed. */
type WithRequest<Arguments extends readonly unknown[]> =
  | [request: AnyRequest, ...Arguments]
  | [...{ [Index in keyof Arguments]: Arguments[Index] | AnyRequest }, request?: AnyRequest];

const kbps = rule('a number of KiB a second', (value) => Number.isFinite(value) && (value as number) >= 0);
const fatFreeOptions = shape<FatFreeOptions>({ classes: someClasses, premap: aString });
const routeOptions = shape<FatFreeRouteOptions>({ ...routeRules, kbps });
const mapOptions = shape<FatFreeMapOptions>({ ...routeRules, kbps, prefix: aString });
const configOptions = shape<FatFreeConfigOptions>({ variables: anObject });
const outputs = shape<Outputs>({ stdout: anObject, stderr: anObject });

/** Fat-Free's notation for one router. Its members are bound, so a template can be handed `alias` alone. */
export class FatFree {
  readonly #router: AnyRouter;
  readonly #classes: ClassRegistry;
  readonly #aliases: Aliases;
  readonly #declarations: Declarations;
  readonly #config: ConfigLoader;

  /** @internal */
  constructor(router: AnyRouter, options: FatFreeOptions) {
    checkOptions(options, fatFreeOptions);
    this.#router = router;
    this.#aliases = new Aliases(coreOf(router));
    this.#classes = new ClassRegistry(router, 'classes', options.classes);
    const node = (router as Router)[SCOPE_NODE];
    this.#declarations = new Declarations(node, this.#classes, this.#aliases, options.premap ?? '');
    this.#config = new ConfigLoader(this.#declarations);
  }

  /**
   * Declares a route, or several with one handler, of which it returns the first. A duration is short for `{ cache }`.
   *
   * @example
   * f3.route('GET|POST @beer_list: /beer/@country [ajax]', 'Beer->list');
   */
  readonly route = (
    route: string | readonly [string, ...string[]],
    handler: FatFreeHandler,
    given: FatFreeRouteOptions | Extract<Duration, string> = {},
  ): Route => {
    const options = typeof given === 'string' ? { cache: given } : given;
    const source = checked(options, routeOptions);
    return [route].flat().map((one) => this.#declarations.route(one, handler, options, source))[0]!;
  };

  /**
   * Serves a path with the methods `get`, `post` and so on of a class or an object. A form reaches them by `_method`.
   *
   * @example
   * f3.map('/cart/@item', 'Item');
   */
  readonly map = (route: string, target: string | object, options: FatFreeMapOptions = {}): Route =>
    this.#declarations.map(route, target, options, checked(options, mapOptions));

  /**
   * Declares a route that redirects to a path, a URL or a `@name`: with 301, or 302 if it is not `permanent`.
   *
   * @example
   * f3.redirect('GET|HEAD /obsoletepage', '/newpage');
   */
  readonly redirect = (route: string, target: string, permanent = true): Route =>
    this.#declarations.redirect(route, target, permanent, new CallSite());

  /**
   * The link to a named route. Given the request, it takes every missing token from there.
   *
   * @example
   * f3.alias('beer_village_list', 'village=Rhine', request); // '/beer/Germany/Rhine'
   */
  readonly alias = (...args: WithRequest<Alias>): string => {
    const [request, alias] = takeRequest<Alias>(args);
    return this.#aliases.alias(alias, request);
  };

  /**
   * Fills the tokens of a path. Given the request, it takes every missing token from there.
   *
   * @example
   * f3.build('/resize/@format/*', { format: '20x20', '*': 'a/b.gif' }); // '/resize/20x20/a/b.gif'
   */
  readonly build = (...args: WithRequest<[path: string, values?: TokenValues | null]>): string => {
    const [request, [path, values]] = takeRequest<[string, TokenValues?]>(args);
    return this.#aliases.build(path, values, request);
  };

  /**
   * A redirect for a handler to return: 302, or 301 if it is `permanent`. Missing tokens keep their current values.
   * Without a target it leads to the current URL.
   *
   * @example
   * return f3.reroute('@beer_list(@country=Germany)');
   */
  readonly reroute = (...args: WithRequest<[target?: string | Alias | null, permanent?: boolean]>): HttpResponse => {
    const [given, [target, permanent]] = takeRequest<[(string | Alias | null)?, boolean?]>(args);
    const locate = (request?: AnyRequest) => this.#aliases.location(target ?? undefined, request);
    const to = (location: string) => redirect(location, permanent ? 301 : 302);
    const toward = (request: AnyRequest) => to(orNotFound(() => locate(request)));
    let response: HttpResponse;
    try {
      response = given ? toward(given) : to(locate());
    } catch (error) {
      // The request, which the pipeline is about to supply, may have the value that is missing.
      if (given || (error as BothwaysError).code !== 'E_URI_VALUE') throw error;
      response = to('/').header('location', undefined);
    }
    noteMade(response);
    return withCompletion(response, (completed, request) => {
      noteSent(response);
      if (!given) completed.header('location', toward(request).headers.location);
    });
  };

  /** Ends the request with an error status, by throwing an HttpError. */
  readonly error: (status: number, message?: string) => never = (status, message) => {
    throw new HttpError(status, message);
  };

  /**
   * Runs a request in memory. The fields are the query of a GET or HEAD, and otherwise a form, unless there is a body.
   *
   * @example
   * const response = await f3.mock('GET /log/show?limit=50 [cli]');
   */
  readonly mock = async (...args: MockArguments): Promise<HttpResponse> =>
    this.#router.dispatch(mockRequest(args, { router: this.#router, aliases: this.#aliases, source: new CallSite() }));

  /** Declares the `[routes]`, `[maps]` and `[redirects]` of an ini file, and of those that its `[configs]` include. */
  readonly config = async (file: string | URL, options: FatFreeConfigOptions = {}): Promise<void> => {
    checkOptions(options, configOptions);
    await this.#config.load(file instanceof URL ? fileURLToPath(file) : resolve(file), options.variables ?? {});
  };

  /** Adds folders like the option `classes`, but with `import()`: for top-level await, and for loaders such as tsx. */
  readonly autoload = async (folders: Classes): Promise<void> => {
    checkOptions({ classes: folders }, fatFreeOptions);
    await this.#classes.import(folders);
  };

  /**
   * Runs a command line as a GET request: the body goes to stdout, an error to stderr. Resolves to the exit code, and
   * makes a failure that of the process.
   *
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
 * Declares routes on a router in the notation of the Fat-Free Framework.
 *
 * @example
 * const f3 = fatFree(router, { classes: { Beer } });
 * f3.route('GET /beer/@country', 'Beer->list');
 */
export function fatFree(router: AnyRouter, options: FatFreeOptions = {}): FatFree {
  return new FatFree(router, options);
}

function checked(options: unknown, check: Rule): Source {
  const source = new CallSite();
  if (typeof options === 'number') {
    throwAt('E_INVALID_OPTION', `A ttl and kbps go in options: { cache: '${options}s', kbps: 512 }.`, source);
  }
  checkOptions(options, check, source);
  return source;
}

/** As in a redirect route, a value that the target cannot take has come from the client. A missing one has not. */
function orNotFound(locate: () => string): string {
  try {
    return locate();
  } catch (cause) {
    const { code, message } = cause as BothwaysError;
    const isOfApp =
      code !== 'E_URI_VALUE' || /^(?:The value of "[^"]*" is missing|Cannot read the values)/.test(message);
    throw isOfApp ? cause : new HttpError(404, undefined, { cause });
  }
}

function takeRequest<Rest>(args: readonly unknown[]): [AnyRequest | undefined, Rest] {
  return [args.find(isRequest), args.filter((argument) => !isRequest(argument)) as Rest];
}
