import type { StateAfter, StateOf, WithState } from '../http/guard.js';
import type { Middleware, MiddlewareFunction, Next } from '../http/middleware.js';
import type { HttpRequest } from '../http/request.js';

// These types follow a list of middleware: what each guard in it adds, and what a function written in it is given.

/**
 * The request that inline middleware gets. Bindings have not run yet, so `params` holds the values of the path, and
 * `bound()` gives the objects. Other names are `unknown`: a mount can add parameters that the route does not know of.
 */
export type MiddlewareRequest<Raw, Bound> = {
  bound<Name extends keyof Bound & string>(name: Name): Promise<Bound[Name]>;
  bound(name: string): Promise<unknown>;
} & HttpRequest<Raw & Record<string, unknown>>;

/**
 * Accepts what a MiddlewareFunction accepts. As its two signatures have different type parameters, the compiler takes
 * no parameter types from it, and leaves those to the other member of a union.
 */
type DeclaredFunction = {
  run(this: void, request: HttpRequest, next: Next): unknown;
  run<_Unused>(this: void, request: HttpRequest, next: Next): unknown;
}['run'];

type Declared = DeclaredFunction | Exclude<Middleware, MiddlewareFunction>;

type Inline<Request> = (request: Request, next: Next) => unknown;

/** The items before the first inline function, whose type is still `unknown` when it needs its parameters. */
type Leading<Items> = Items extends readonly [infer First, ...infer Rest]
  ? unknown extends First
    ? []
    : [First, ...Leading<Rest>]
  : [];

/** Accepts nothing, but lets the compiler infer `Value` from what another member of the union accepts. */
type Infer<Value> = Value extends never ? Value : never;

/** A list of middleware, from which `Items` is inferred. Inline functions get `Request` and the state so far. */
export type MiddlewareList<Items extends readonly unknown[], Request, State> = {
  readonly [Index in keyof Items]:
    | Infer<Items[Index]>
    | Declared
    | Inline<NoInfer<WithState<Request, StateAfter<Leading<Items>, State>>>>;
};

/**
 * The `middleware` option. Its first branch lets `Items` be a union, as in `isPrivate ? [signedIn] : []`, and
 * `[never]` makes the compiler read an array literal as a tuple. The last member takes a list whose type is generic.
 */
export type MiddlewareOption<Items extends readonly unknown[], Request, State> =
  (Items extends never ? Items : MiddlewareList<Items, Request, State>) | readonly [never] | readonly Declared[];

type KeysOf<Item> = Item extends unknown ? keyof StateOf<Item> : never;

/** The inherited state that remains after a `without` option. */
export type StateWithout<State, Removed> = [KeysOf<Removed>] extends [never] ? State : Omit<State, KeysOf<Removed>>;
