import type { Class } from '../common/class.js';
import type { Flatten } from '../pattern/infer.js';

declare const VALUES: unique symbol;

/**
 * A declared route. Pass it to `uri` to link to it, with its values type-checked. `Own` are the parameters of its own
 * pattern, and `Shared` those of its host and its groups, which `request.uri` can take from the current request.
 */
export interface Route<Own = Record<string, unknown>, Shared = object> {
  /** With the name prefixes of its groups. */
  readonly name: string | undefined;
  /** Upper case; `['ANY']` for a route that takes every method. */
  readonly methods: readonly string[];
  /** With the prefixes of its groups. */
  readonly pattern: string;
  readonly meta: Readonly<Record<string, unknown>>;
  /** Whether its requests have no session. */
  readonly stateless: boolean;
  /** Where it was declared, as `file:line`. */
  readonly source: string;
  /** For the compiler only. */
  readonly [VALUES]?: { own: Own; shared: Shared };
}

/** Any route, whatever its parameters. */
export type AnyRoute = Route<unknown, unknown>;

/** The values of each named route. Empty until `bothways types` fills it; from then on names are type-checked. */
export interface RouteNames {}

type RouteName = keyof RouteNames extends never ? string : keyof RouteNames;

/** What a URI can point at: a route, its name, a controller with one route, or a controller's method. */
export type UriTarget = AnyRoute | RouteName | Class | readonly [Class, string];

/** What can be written for a parameter that is read as `Value`. An object is written by its binding value. */
export type UriValue<Value> = unknown extends Value
  ? unknown
  : Value extends number | boolean
    ? Value | object
    : Value extends string[]
      ? readonly (string | number)[]
      : string | number | bigint | object | Value;

type Writable<Params> = { [Name in keyof Params]: UriValue<Params[Name]> };

/** The values for a target. Surplus ones become the query. `Where` says whether a request can supply shared ones. */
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

/** The last argument of `uri` and `signedUri`. */
export interface UriOptions {
  /** Added after the surplus values. */
  query?: Readonly<Record<string, unknown>> | URLSearchParams | undefined;
  fragment?: string | undefined;
  /** Whether to write the scheme and the host. By default only a route with a `host` gets them. */
  absolute?: boolean | undefined;
}

/** The values may be left out if the target needs none. */
export type UriArguments<Target, Where extends 'router' | 'request'> =
  Record<never, never> extends UriValues<Target, Where>
    ? [values?: UriValues<Target, Where>, options?: UriOptions]
    : [values: UriValues<Target, Where>, options?: UriOptions];
