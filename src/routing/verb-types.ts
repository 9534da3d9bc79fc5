import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Class } from '../common/class.js';
import type { Binding, Bound } from '../controllers/bindings.js';
import type { ResponseSchemas } from '../forms/response-schemas.js';
import type { StateAfter, WithState } from '../http/guard.js';
import type { Middleware } from '../http/middleware.js';
import type { HttpRequest } from '../http/request.js';
import type { Route } from '../http/route.js';
import type { Flatten, ParamsOf } from '../pattern/infer.js';
import type { MiddlewareList, MiddlewareOption, MiddlewareRequest, StateWithout } from './middleware-types.js';
import type { GroupOptions } from './register.js';
import type { ResultFor } from './result-types.js';
import type { Bindable, RouteOptions } from './route-options.js';

// These types infer a request's `params`, `data` and `state` from the pattern and options of a route and its groups.

/** No bindings or defaults. "No parameters" is `object` instead, which users' declaration files can name. */
export type None = Record<never, never>;

/** A route handler: a function of the request, or a controller method given as `[Class, 'method']`. */
export type Handler<Params = Record<string, unknown>, Data = unknown> =
  ((request: HttpRequest<Params, Data>) => unknown) | readonly [Class, string];

/** The types that routes inherit from their group. */
export interface Inherited {
  /** The parameters of the group's prefixes and host pattern. */
  params: object;
  bind: object;
  /** What the group's guards add to `request.state`. */
  state?: unknown;
  /** The group's `validate` option. */
  validate?: unknown;
  /** The group's `response` option. */
  response?: unknown;
}

/** A group's option, or `never` if neither it nor an outer group sets it. */
type Option<Outer, Name> = Outer extends { [Key in Name & string]: infer Value } ? Value : never;

/** The innermost value of an option wins. */
type Innermost<Own, Outer, Name> = [Own] extends [never] ? Option<Outer, Name> : Own;

type InheritedState<Outer, Removed = never> = Outer extends { state: infer State }
  ? StateWithout<State, Removed>
  : object;

export type Nothing = { params: object; bind: None };

export type BindingsFor<Params> = { readonly [Name in keyof Params]?: Binding<NonNullable<Params[Name]>> };

/** The parameters of a prefix or host pattern, or `object` if the pattern is not a string literal type. */
export type KnownParams<Text extends string> = string extends Text ? object : ParamsOf<Text>;

type WithDefaults<Params, Defaults> = Omit<Params, keyof Defaults> & {
  -readonly [Name in keyof Defaults]: Defaults[Name] | (Name extends keyof Params ? NonNullable<Params[Name]> : never);
};

type WithBindings<Params, Bind> = {
  [Name in keyof Params]: Name extends keyof Bind ? Bound<Bind[Name]> : Params[Name];
};

/** Makes parameters that have a default optional, for building URIs. */
type Omittable<Params, Defaults> = Omit<Params, keyof Defaults> & Partial<Pick<Params, keyof Defaults & keyof Params>>;

type HandlerParams<Outer extends Inherited, Own, Bind = None, Defaults = None> = Flatten<
  WithBindings<
    keyof Defaults extends never ? Outer['params'] & Own : WithDefaults<Outer['params'] & Own, Defaults>,
    Omit<Outer['bind'], keyof Bind> & Bind
  >
>;

export type DataOf<Schema> = [Schema] extends [never]
  ? unknown
  : Schema extends StandardSchemaV1
    ? StandardSchemaV1.InferOutput<Schema>
    : unknown;

/** The request that a route's handler gets. */
type HandlerRequest<Outer extends Inherited, Params, Schema = never, State = InheritedState<Outer>> = WithState<
  HttpRequest<Params, DataOf<Innermost<Schema, Outer, 'validate'>>>,
  State
>;

/** `NoInfer` also makes the compiler work out the result's type early enough for a literal to keep its type. */
type RouteHandler<Outer, Request, Responses = never> = NoInfer<
  ((request: Request) => ResultFor<Innermost<Responses, Outer, 'response'>>) | readonly [Class, string]
>;

type InlineRequest<Outer extends Inherited, Own, Bind = None, Defaults = None> = MiddlewareRequest<
  HandlerParams<{ params: Outer['params']; bind: None }, Own, None, Defaults>,
  HandlerParams<Outer, Own, Bind, Defaults>
>;

/** Functions and middleware objects would otherwise pass for options, all of which are optional. */
type NotMiddleware = { call?: never; handle?: never };

/**
 * Gives an overload too few parameters if its list starts with options. The compiler then leaves that overload out of
 * its error message, which names the wrong option instead.
 */
type UnlessOptions<Items, List extends readonly unknown[]> = Items extends readonly [infer First, ...unknown[]]
  ? First extends object & NotMiddleware
    ? []
    : List
  : List;

/** The options of a group, from which the types of its routes are inferred. */
export type InferredGroupOptions<
  Outer extends Inherited,
  Prefix extends string,
  Bind,
  Host extends string,
  Schema,
  Responses,
  Items extends readonly unknown[],
  Removed,
> = GroupOptions<
  Prefix,
  Bind & Bindable,
  Host,
  Schema,
  Responses,
  MiddlewareOption<
    Items,
    InlineRequest<Outer, KnownParams<Prefix> & KnownParams<Host>, Bind>,
    InheritedState<Outer, Removed>
  >,
  Removed
>;

type MappedMethod = 'get' | 'head' | 'post' | 'put' | 'patch' | 'delete' | 'options' | 'connect' | 'trace';

/**
 * An object for `map`, whose requests are typed from the route's pattern and options. Results are not checked against
 * `response`: the options come later, so a literal in a result would lose its type before the schema is known.
 */
export type MappedHandlers<Outer extends Inherited, Params, Schema, Items, Removed> = object & {
  [Method in MappedMethod]?: (
    request: NoInfer<
      HandlerRequest<Outer, Outer['params'] & Params, Schema, StateAfter<Items, InheritedState<Outer, Removed>>>
    >,
  ) => unknown;
};

/** The options of `map`, from which the types of its requests are inferred. */
export type MapOptions<
  Outer extends Inherited,
  Params,
  Schema,
  Items extends readonly unknown[],
  Removed,
> = RouteOptions<
  Bindable,
  Schema,
  Readonly<Record<string, unknown>>,
  string,
  ResponseSchemas,
  MiddlewareOption<Items, InlineRequest<Outer, Params>, InheritedState<Outer, Removed>>,
  Removed
>;

/** What a group passes on to its routes. */
export type Nested<Outer extends Inherited, Params, Bind, Schema, Responses, Items, Removed> = {
  params: Outer['params'] & Params;
  bind: Omit<Outer['bind'], keyof Bind> & Bind;
  state: StateAfter<Items, InheritedState<Outer, Removed>>;
  validate: Innermost<Schema, Outer, 'validate'>;
  response: Innermost<Responses, Outer, 'response'>;
};

/** The three ways to call `get`, `post` and the other verbs. `on` takes its methods first, which `Lead` holds. */
export interface Verb<Outer extends Inherited, Lead extends unknown[] = []> {
  /**
   * Declares a route, and returns it for use with `uri()`. `request.params` is typed from the pattern.
   *
   * @throws `E_PATTERN_SYNTAX` for an invalid pattern, and `E_DUPLICATE_ROUTE` if a route matches the same requests.
   *
   * @example
   * const show = router.get('/flights/{id:int}', (request) => findFlight(request.params.id));
   */
  <const Pattern extends string | RegExp>(
    ...args: [
      ...Lead,
      pattern: Pattern,
      handler: RouteHandler<Outer, HandlerRequest<Outer, HandlerParams<Outer, ParamsOf<Pattern>>>>,
    ]
  ): Route<ParamsOf<Pattern>, Outer['params']>;

  /**
   * Declares a route with options and, optionally, middleware. Returns the route for use with `uri()`.
   *
   * @throws `E_PATTERN_SYNTAX` for an invalid pattern, and `E_DUPLICATE_ROUTE` if a route matches the same requests.
   * @throws `E_DUPLICATE_NAME` if the name is taken, and `E_UNKNOWN_BINDING` if `bind` names an unknown parameter.
   * @throws `E_UNKNOWN_OPTION` or `E_INVALID_OPTION` for a bad option.
   *
   * @example
   * router.post('/flights', { name: 'flights.create', validate: schema }, (request) => fileFlight(request.data));
   */
  <
    const Pattern extends string | RegExp,
    const Host extends string = string,
    const Bind extends BindingsFor<Outer['params'] & ParamsOf<Pattern> & KnownParams<Host>> = None,
    const Defaults extends Readonly<Record<string, unknown>> = None,
    Schema extends StandardSchemaV1 = never,
    Responses extends ResponseSchemas = never,
    const Listed extends readonly unknown[] = unknown[],
    Removed extends Middleware = never,
    Items extends readonly unknown[] = unknown[],
  >(
    ...args: [
      ...Lead,
      pattern: Pattern,
      options: RouteOptions<
        Bind & BindingsFor<Outer['params'] & ParamsOf<Pattern>>,
        Schema,
        Defaults,
        Host,
        Responses,
        MiddlewareOption<
          Listed,
          InlineRequest<Outer, ParamsOf<Pattern> & KnownParams<Host>, Bind, Defaults>,
          InheritedState<Outer, Removed>
        >,
        Removed
      > &
        NotMiddleware,
      ...middleware: MiddlewareList<
        Items,
        InlineRequest<Outer, ParamsOf<Pattern> & KnownParams<Host>, Bind, Defaults>,
        StateAfter<Listed, InheritedState<Outer, Removed>>
      >,
      handler: RouteHandler<
        Outer,
        HandlerRequest<
          Outer,
          HandlerParams<Outer, ParamsOf<Pattern> & KnownParams<Host>, Bind, Defaults>,
          Schema,
          StateAfter<Items, StateAfter<Listed, InheritedState<Outer, Removed>>>
        >,
        Responses
      >,
    ]
  ): Route<Flatten<Omittable<ParamsOf<Pattern>, Defaults>>, Outer['params'] & KnownParams<Host>>;

  /**
   * Declares a route with middleware listed before the handler. Returns the route for use with `uri()`.
   *
   * @throws `E_PATTERN_SYNTAX` for an invalid pattern, and `E_DUPLICATE_ROUTE` if a route matches the same requests.
   *
   * @example
   * router.delete('/flights/{id:int}', requireAdmin, (request) => cancelFlight(request.params.id));
   */
  <const Pattern extends string | RegExp, Items extends readonly unknown[] = unknown[]>(
    ...args: [
      ...Lead,
      pattern: Pattern,
      ...middleware: UnlessOptions<
        Items,
        MiddlewareList<Items, InlineRequest<Outer, ParamsOf<Pattern>>, InheritedState<Outer>>
      >,
      handler: RouteHandler<
        Outer,
        HandlerRequest<Outer, HandlerParams<Outer, ParamsOf<Pattern>>, never, StateAfter<Items, InheritedState<Outer>>>
      >,
    ]
  ): Route<ParamsOf<Pattern>, Outer['params']>;
}
