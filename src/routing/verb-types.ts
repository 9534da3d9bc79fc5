import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Class } from '../common/class.js';
import type { Binding, Bound } from '../controllers/bindings.js';
import type { Middleware } from '../http/middleware.js';
import type { HttpRequest } from '../http/request.js';
import type { Route } from '../http/route.js';
import type { Flatten, ParamsOf } from '../pattern/infer.js';
import type { RouteOptions } from './route-options.js';

// How the compiler works out `request.params` and `request.data` from a pattern and its options.

/** No bindings or defaults. For no parameters it is `object`, which a user's declaration files can name. */
export type None = Record<never, never>;

/** A function that answers a request, or a controller's method as `[Class, 'method']`. */
export type Handler<Params = Record<string, unknown>, Data = unknown> =
  ((request: HttpRequest<Params, Data>) => unknown) | readonly [Class, string];

/** What the routes of a group get from it. */
export interface Inherited {
  /** The parameters of its prefixes and its host. */
  params: object;
  bind: object;
}

export type Nothing = { params: object; bind: None };

export type BindingsFor<Params> = { readonly [Name in keyof Params]?: Binding<NonNullable<Params[Name]>> };

/** The parameters of a prefix or a host, which the compiler may not know. */
export type KnownParams<Text extends string> = string extends Text ? object : ParamsOf<Text>;

type WithDefaults<Params, Defaults> = Omit<Params, keyof Defaults> & {
  -readonly [Name in keyof Defaults]: Defaults[Name] | (Name extends keyof Params ? NonNullable<Params[Name]> : never);
};

type WithBindings<Params, Bind> = {
  [Name in keyof Params]: Name extends keyof Bind ? Bound<Bind[Name]> : Params[Name];
};

/** For a URI, a parameter with a default may be left out. */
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

/** The ways to declare a route. `Lead` is what comes before the pattern: nothing, or for `on` the methods. */
export interface Verb<Outer extends Inherited, Lead extends unknown[] = []> {
  <const Pattern extends string | RegExp>(
    ...args: [...Lead, pattern: Pattern, handler: Handler<HandlerParams<Outer, ParamsOf<Pattern>>>]
  ): Route<ParamsOf<Pattern>, Outer['params']>;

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

  <const Pattern extends string | RegExp>(
    ...args: [
      ...Lead,
      pattern: Pattern,
      ...middleware: Middleware[],
      handler: Handler<HandlerParams<Outer, ParamsOf<Pattern>>>,
    ]
  ): Route<ParamsOf<Pattern>, Outer['params']>;
}
