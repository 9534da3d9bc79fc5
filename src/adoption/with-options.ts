import type { StandardSchemaV1 } from '@standard-schema/spec';
import { type Rules, shape } from '../common/options.js';
import type { Binding, Bound } from '../controllers/bindings.js';
import type { StateAfter, WithState } from '../http/guard.js';
import type { Middleware } from '../http/middleware.js';
import type { HttpRequest } from '../http/request.js';
import type { MiddlewareOption } from '../routing/middleware-types.js';
import { type RouteOptions, routeRules } from '../routing/route-options.js';
import type { DataOf } from '../routing/verb-types.js';

const NAMES = [
  'name',
  'bind',
  'signed',
  'validate',
  'sensitive',
  'uploads',
  'limits',
  'stateless',
  'middleware',
  'meta',
] as const;

/** The bindings of a route of the host's, whose parameters arrive as text. */
export type HostBindings = Readonly<Record<string, Binding<string>>>;

/** The options of `router.with()`: the route options that do not affect matching. */
export interface WithOptions<Bind = HostBindings, Schema = StandardSchemaV1, List = readonly Middleware[]>
  extends Pick<RouteOptions<Bind, Schema, never, never, never, List>, (typeof NAMES)[number]> {}

export const withOptions = shape(
  Object.fromEntries(NAMES.map((name) => [name, routeRules[name]])) as Rules<WithOptions>,
);

/** The `middleware` of `router.with()`, from which `Items` is inferred. */
export type HostMiddleware<Items extends readonly unknown[]> = MiddlewareOption<Items, HttpRequest, object>;

/** The request behind `router.with()`, with the types of its bound parameters, validated data and guards' state. */
export type RequestWith<Bind, Schema, Items> = WithState<
  HttpRequest<{ -readonly [Name in keyof Bind]: Bound<Bind[Name]> } & Record<string, unknown>, DataOf<Schema>>,
  StateAfter<Items>
>;
