import { andThen } from '../common/awaitable.js';
import { CallSite, type Source } from '../common/call-site.js';
import { isClass } from '../common/class.js';
import { BothwaysError, describe } from '../common/errors.js';
import { aNumber, checkOptions, isPlainObject, shape } from '../common/options.js';
import { throwAt } from '../common/throw-at.js';
import { type Html, isHtml } from './html.js';
import { HttpError } from './http-error.js';
import { type MiddlewareFunction, type Next, SECURITY } from './middleware.js';
import { type HttpRequest, isRequest } from './request.js';
import { type HttpResponse, isResponse } from './response.js';
import { type Security, type SecurityScheme, securitySchemes } from './security.js';

/** Middleware that adds `State` to `request.state`. `guard()` and `bearerAuth()` create it. */
export type Guard<State = object, Request = HttpRequest> = ((request: Request, next: Next) => unknown) & {
  /** Carries the type of the state. It does not exist at runtime. */
  readonly '~state'?: State;
};

/** The options of `guard()`. */
export interface GuardOptions {
  /** The position in the middleware order. Lower numbers run first. Defaults to `Priority.NORMAL` (100). */
  priority?: number | undefined;
  /**
   * The credentials that the guard checks, by the name that the OpenAPI document gives them. None by default.
   *
   * @example
   * guard(findClient, { security: { apiKey: { type: 'apiKey', in: 'header', name: 'X-API-Key' } } });
   */
  security?: Readonly<Record<string, SecurityScheme>> | undefined;
}

/**
 * A request that has passed a guard, or each of a list of guards. Use it where the route cannot supply the type: in a
 * controller's method, or in a handler or guard that is declared on its own.
 *
 * @example
 * function profile(request: Guarded<typeof signedIn, HttpRequest<{ id: number }>>) {
 *   return { viewer: request.state.user.name, id: request.params.id };
 * }
 */
export type Guarded<Guards, Request = HttpRequest> = WithState<
  Request,
  StateAfter<Guards extends readonly unknown[] ? Guards : [Guards]>
>;

export type WithState<Request, State> = keyof State extends never ? Request : Request & { readonly state: State };

/**
 * The state after a list of middleware has run, where later keys replace earlier ones. The items of an array of unknown
 * length add nothing, as it may be empty.
 */
export type StateAfter<List, State = object> = List extends readonly [infer First, ...infer Rest]
  ? StateAfter<Rest, Merge<State, StateOf<First>>>
  : List extends readonly [...infer Rest, infer Last]
    ? Merge<StateAfter<Rest, State>, StateOf<Last>>
    : State;

export type StateOf<Item> = '~state' extends keyof Item ? NonNullable<Item['~state']> : object;

type Merge<Earlier, Later> = keyof Earlier extends never
  ? Later
  : keyof Earlier & keyof Later extends never
    ? Earlier & Later
    : Omit<Earlier, keyof Later> & Later;

type GuardResult = (object & { then?: never }) | boolean;

type AddedState<Result> = Result extends false | HttpResponse | Response | Html | HttpError
  ? never
  : Result extends true
    ? object
    : Result;

const guardOptions = shape<GuardOptions>({ priority: aNumber, security: securitySchemes });

/**
 * Creates middleware from a function that decides whether a request may go on. The object that it returns is merged
 * into `request.state`, and is typed there on the routes and groups that list the guard. `true` goes on and adds
 * nothing. A response or a thrown HttpError stops the request, and `false` stops it with 403.
 *
 * @throws `E_INVALID_HANDLER` if `check` is not a function. A request fails with `E_GUARD_RESULT` if `check` returns
 * anything else, or nothing.
 *
 * @example
 * const signedIn = guard(async (request) => {
 *   const user = await findUser((await request.session()).get('user'));
 *   return user ? { user } : redirect('/login');
 * });
 * router.get('/me', signedIn, (request) => request.state.user.name);
 */
export function guard<Result extends GuardResult | PromiseLike<GuardResult>, Request = HttpRequest>(
  check: (request: Request) => Result,
  options?: GuardOptions,
  // Without `NoInfer`, a guard in a `middleware` option would get the route's request before its params are inferred.
): Guard<AddedState<Awaited<Result>>, NoInfer<Request>>;
export function guard(check: (request: HttpRequest) => unknown, options: GuardOptions = {}): MiddlewareFunction {
  const source = new CallSite();
  if (typeof check !== 'function' || isClass(check)) {
    throwAt('E_INVALID_HANDLER', `guard takes a function of the request, not ${describe(check)}.`, source);
  }
  checkOptions(options, guardOptions, source);

  const middleware: MiddlewareFunction = (request, next) => {
    assertOwnRequest(request, 'A guard', source);
    return andThen(check(request), (result) => {
      if (result === true) return next();
      if (result === false) throw new HttpError(403);
      if (isState(result)) {
        for (const key of Object.keys(result)) if (key !== '__proto__') request.state[key] = result[key];
        return next();
      }
      if (result instanceof Error) throw result;
      if (isResponse(result) || isHtml(result) || tagOf(result) === '[object Response]') return result;
      throw new BothwaysError(
        'E_GUARD_RESULT',
        `The guard at ${source.toString()} returned ${result === undefined ? 'nothing' : describe(result)}. ` +
          'Return an object for request.state, such as { user }, or true to go on. ' +
          'Return false or a response to refuse.' +
          `\n  On the route ${request.route.pattern} (${request.route.source})`,
      );
    });
  };
  const { priority, security: schemes } = options;
  const security: Security | undefined = schemes && { schemes };
  Object.defineProperty(middleware, 'name', { value: check.name || 'guard' });
  return Object.assign(middleware, { priority, [SECURITY]: security });
}

/** Fails if the host called a guard itself. It must throw synchronously: Express 4 does not catch a rejection. */
export function assertOwnRequest(request: unknown, subject: string, source: Source): void {
  if (isRequest(request)) return;
  throwAt(
    'E_GUARD_ON_HOST',
    `${subject} is bothways middleware, so Koa or Express cannot run it directly. ` +
      'Put router.with({ middleware: [...] }) in its place, and list it there.',
    source,
  );
}

/**
 * Whether a result lets the request go on. Whatever may have been meant as an answer does not: a stream, say, or the
 * `res` that Express's `res.status(401).json()` returns.
 */
function isState(result: unknown): result is Record<string, unknown> {
  if (isPlainObject(result)) return true;
  if (tagOf(result) !== '[object Object]' || result instanceof Error) return false;
  const isStream = Symbol.asyncIterator in (result as object) || 'pipe' in (result as object);
  return !isStream && !isResponse(result) && !isHtml(result);
}

function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value);
}
