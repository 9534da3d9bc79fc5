import type { Class } from '../common/class.js';
import type { Flatten } from '../pattern/infer.js';

declare const VALUES: unique symbol;

/**
 * A declared route. Pass it to `uri` to build a link with type-checked values. `Own` holds the parameters of the
 * route's own pattern. `Shared` holds those of its host and groups, which `request.uri` can take from the current
 * request.
 */
export interface Route<Own = Record<string, unknown>, Shared = object> {
  /** The route's name, including the name prefixes of its groups. `undefined` for an unnamed route. */
  readonly name: string | undefined;
  /** The HTTP methods in uppercase, or `['ANY']` for a route that accepts every method. */
  readonly methods: readonly string[];
  /** The path pattern, including the prefixes of its groups. */
  readonly pattern: string;
  /** The custom data from the `meta` option, for middleware and tools to read. */
  readonly meta: Readonly<Record<string, unknown>>;
  /** Whether the route is stateless, which means that its requests have no session. */
  readonly stateless: boolean;
  /** Where the route was declared, as `file:line`. */
  readonly source: string;
  /** Carries the parameter types for `uri`. It does not exist at runtime. */
  readonly [VALUES]?: { own: Own; shared: Shared };
}

/** Any route, whatever its parameters. */
export type AnyRoute = Route<unknown, unknown>;

/**
 * Maps route names to their parameter types. It is empty until `bothways types` generates the declarations, after which
 * route names are type-checked.
 */
export interface RouteNames {}

type RouteName = keyof RouteNames extends never ? string : keyof RouteNames;

/** The target of a link: a route, a route name, a controller with a single route, or `[Controller, 'method']`. */
export type UriTarget = AnyRoute | RouteName | Class | readonly [Class, string];

/** The values that `uri` accepts for a parameter of type `Value`. An object is converted to its binding value. */
export type UriValue<Value> = unknown extends Value
  ? unknown
  : Value extends number | boolean
    ? Value | object
    : Value extends string[]
      ? readonly (string | number)[]
      : string | number | bigint | object | Value;

type Writable<Params> = { [Name in keyof Params]: UriValue<Params[Name]> };

/**
 * The parameter values for a link target. Extra values become the query string. If `Where` is `'request'`, host and
 * group parameters are optional, because the current request can supply them.
 */
export type UriValues<Target, Where extends 'router' | 'request' = 'router'> = Record<string, unknown> &
  (Target extends keyof RouteNames
    ? ValuesOf<RouteNames[Target], Where>
    : Target extends AnyRoute
      ? ValuesOf<Target, Where>
      : unknown);

type ValuesOf<Target, Where> =
  Target extends Route<infer Own, infer Shared>
    ? Flatten<Writable<Own> & (Where extends 'request' ? Partial<Writable<Shared>> : Writable<Shared>)>
    : unknown;

/** The options of `uri`, `signedUri` and `temporarySignedUri`. */
export interface UriOptions {
  /** Query parameters to append, after any values that match no route parameter. */
  query?: Readonly<Record<string, unknown>> | URLSearchParams | undefined;
  /** The URL fragment, without the `#`. */
  fragment?: string | undefined;
  /** Whether to include the scheme and host. Defaults to `true` only for a route with the `host` option. */
  absolute?: boolean | undefined;
}

/** The arguments after the target. `values` is optional if the target has no required parameters. */
export type UriArguments<Target, Where extends 'router' | 'request'> =
  Record<never, never> extends UriValues<Target, Where>
    ? [values?: UriValues<Target, Where>, options?: UriOptions]
    : [values: UriValues<Target, Where>, options?: UriOptions];
