import type { StandardSchemaV1 } from '@standard-schema/spec';
import { type CacheSetting, routeCacheOption } from '../cache/options.js';
import { isClass } from '../common/class.js';
import {
  aBoolean,
  anObject,
  aString,
  isPlainObject,
  listOf,
  oneOf,
  type Rule,
  type Rules,
  recordOf,
  rule,
  shape,
} from '../common/options.js';
import { type Binding, bindingOptions, isSchema } from '../controllers/bindings.js';
import type { ResponseSchemas } from '../forms/response-schemas.js';
import { type UploadOption, uploadOption } from '../http/body/settings.js';
import { type LimitOptions, limitOptions } from '../http/limits.js';
import { isMiddlewareObject, type Middleware } from '../http/middleware.js';
import type { When } from '../matching/entry.js';

export type Bindable = Readonly<Record<string, Binding>>;

/**
 * The options of a route. Routes inherit the options of their groups: lists are concatenated, `bind`, `defaults`,
 * `limits` and `meta` are merged, and for other options the innermost value wins.
 */
export interface RouteOptions<
  Bind = Bindable,
  Schema = StandardSchemaV1,
  Defaults = Readonly<Record<string, unknown>>,
  Host = string,
  Responses = ResponseSchemas,
  List = readonly Middleware[],
  Removed = Middleware,
> {
  /** A unique name, used by `uri()` and the CLI. On a group, a prefix for the names of its routes. */
  name?: string | undefined;
  /** Middleware to run around the handler. At equal priority, it runs after inherited middleware. */
  middleware?: List | undefined;
  /** Middleware to exclude from the route, whether it is global, inherited from a group or built in. */
  without?: readonly Removed[] | undefined;
  /**
   * Resolves parameters to objects before the handler runs. A binding that finds nothing results in a 404.
   *
   * @example
   * router.get('/aircraft/{aircraft}', { bind: { aircraft: Aircraft } }, (request) => request.params.aircraft);
   */
  bind?: Bind | undefined;
  /** Default values for parameters that are absent from the path. */
  defaults?: Defaults | undefined;
  /** A Standard Schema that validates the query, body and files. Its output becomes `request.data`. */
  validate?: Schema | undefined;
  /**
   * A Standard Schema for the handler's successful JSON answers, or schemas by status. The schema's output is what is
   * sent, and a result that does not match is a 500. By default nothing is checked.
   *
   * @example
   * router.get('/me', { response: z.object({ name: z.string() }) }, () => user); // sends only the name
   */
  response?: Responses | undefined;
  /** The names of fields that are never sent back to a form as old input. */
  sensitive?: readonly string[] | undefined;
  /** Stores uploaded files, which are otherwise skipped. An object also sets the directory. Defaults to `false`. */
  uploads?: UploadOption | undefined;
  /** Restricts the route to hosts that match a pattern, such as `{tenant}.example.com`. Defaults to any host. */
  host?: Host | undefined;
  /** Restricts the route to one scheme. By default both match. */
  scheme?: 'http' | 'https' | undefined;
  /**
   * Restricts the route to one kind of request: `'ajax'` (with `X-Requested-With: XMLHttpRequest`), `'sync'` (without
   * that header) or `'cli'` (never over HTTP). By default all match.
   */
  when?: When | undefined;
  /** Disables the session, so that `request.session()` rejects with `E_STATELESS`. Defaults to `false`. */
  stateless?: boolean | undefined;
  /** Requires a valid, unexpired signed URL, and responds with 403 otherwise. Defaults to `false`. */
  signed?: boolean | undefined;
  /**
   * Caches the responses of a GET route, for a duration such as `'10m'`. Every caller gets the same page. `false` turns
   * off caching inherited from a group. Off by default.
   */
  cache?: CacheSetting | undefined;
  /** Limits on the request body, fields and uploads. Each one overrides the router's limit of the same name. */
  limits?: LimitOptions | undefined;
  /** Your own data, for middleware and tools to read from `request.route.meta`. */
  meta?: Readonly<Record<string, unknown>> | undefined;
  /**
   * Lets a POST reach this PUT, PATCH or DELETE route through a `_method` field or an `X-HTTP-Method-Override` header.
   * Defaults to the router's `methodOverride`.
   */
  methodOverride?: boolean | undefined;
}

export const aMiddleware = rule('a function (request, next) or an HttpMiddleware', (value) =>
  isClass(value) ? isMiddlewareObject(value.prototype) : typeof value === 'function' || isMiddlewareObject(value),
);

const aSchema = rule('a Standard Schema, as zod, valibot and arktype make them', isSchema);
const schemasByStatus = rule(
  'a Standard Schema, or schemas by a status from 200 to 599, such as { 200: Note }',
  (value) => isPlainObject(value) && /^[2-5]\d\d(?:,[2-5]\d\d)*$/.test(Object.keys(value).join()),
);

const responseOption: Rule = (value, path) => {
  if (isSchema(value)) return;
  schemasByStatus(value, path);
  recordOf(aSchema)(value, path);
};

export const routeRules: Rules<RouteOptions> = {
  name: aString,
  middleware: listOf(aMiddleware),
  without: listOf(aMiddleware),
  bind: bindingOptions,
  defaults: anObject,
  validate: aSchema,
  response: responseOption,
  sensitive: listOf(aString),
  uploads: uploadOption,
  host: aString,
  scheme: oneOf('http', 'https'),
  when: oneOf('ajax', 'sync', 'cli'),
  stateless: aBoolean,
  signed: aBoolean,
  cache: routeCacheOption,
  limits: limitOptions,
  meta: anObject,
  methodOverride: aBoolean,
};

export const routeOptions = shape<RouteOptions>(routeRules);

const MERGED = new Set(['bind', 'defaults', 'limits', 'meta']);

/** Merges a route's options over its group's. Name prefixes and middleware lists are combined elsewhere. */
export function mergeOptions(outer: RouteOptions, inner: RouteOptions): RouteOptions {
  const merged: Record<string, unknown> = { ...outer };
  for (const name in inner) {
    const value = inner[name as keyof RouteOptions];
    if (value === undefined) continue;
    if (name === 'sensitive') merged[name] = [...(outer.sensitive ?? []), ...inner.sensitive!];
    else merged[name] = MERGED.has(name) ? { ...(merged[name] as object), ...(value as object) } : value;
  }
  return merged;
}
