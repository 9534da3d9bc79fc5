import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Class } from '../common/class.js';
import type { Binding, Bound } from '../controllers/bindings.js';
import type { Middleware } from '../http/middleware.js';
import type { HttpRequest } from '../http/request.js';
import type { Route } from '../http/route.js';
import type { Flatten, ParamsOf } from '../pattern/infer.js';
import type { RouteOptions } from './route-options.js';

// These types infer `request.params` and `request.data` from a route's pattern and options.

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
}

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

type DataOf<Schema> = [Schema] extends [never]
  ? unknown
  : Schema extends StandardSchemaV1
    ? StandardSchemaV1.InferOutput<Schema>
    : unknown;

/** The overloads of `get`, `post` and so on. `Lead` holds any arguments before the pattern: the methods of `on`. */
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
    ...args: [...Lead, pattern: Pattern, handler: Handler<HandlerParams<Outer, ParamsOf<Pattern>>>]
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
  >(
    ...args: [
      ...Lead,
      pattern: Pattern,
      options: RouteOptions<Bind & BindingsFor<Outer['params'] & ParamsOf<Pattern>>, Schema, Defaults, Host> & {
        call?: never;
        handle?: never;
      },
      ...middleware: Middleware[],
      handler: Handler<
        NoInfer<HandlerParams<Outer, ParamsOf<Pattern> & KnownParams<Host>, Bind, Defaults>>,
        NoInfer<DataOf<Schema>>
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
  <const Pattern extends string | RegExp>(
    ...args: [
      ...Lead,
      pattern: Pattern,
      ...middleware: Middleware[],
      handler: Handler<HandlerParams<Outer, ParamsOf<Pattern>>>,
    ]
  ): Route<ParamsOf<Pattern>, Outer['params']>;
}
