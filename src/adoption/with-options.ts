import type { StandardSchemaV1 } from '@standard-schema/spec';
import { type Rules, shape } from '../common/options.js';
import type { Binding, Bound } from '../controllers/bindings.js';
import type { HttpRequest } from '../http/request.js';
import { type RouteOptions, routeRules } from '../routing/route-options.js';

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
export interface WithOptions<Bind = HostBindings, Schema = StandardSchemaV1>
  extends Pick<RouteOptions<Bind, Schema>, (typeof NAMES)[number]> {}

export const withOptions = shape(
  Object.fromEntries(NAMES.map((name) => [name, routeRules[name]])) as Rules<WithOptions>,
);

/** The request behind `router.with()`, with the types of its bound parameters and its validated data. */
export type RequestWith<Bind, Schema> = HttpRequest<
  { -readonly [Name in keyof Bind]: Bound<Bind[Name]> } & Record<string, unknown>,
  [Schema] extends [never] ? unknown : Schema extends StandardSchemaV1 ? StandardSchemaV1.InferOutput<Schema> : unknown
>;
