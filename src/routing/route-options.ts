import type { StandardSchemaV1 } from '@standard-schema/spec';
import { type CacheSetting, routeCacheOption } from '../cache/options.js';
import { isClass } from '../common/class.js';
import { aBoolean, anObject, aString, listOf, oneOf, type Rules, rule, shape } from '../common/options.js';
import { type Binding, bindingOptions, isSchema } from '../controllers/bindings.js';
import { type UploadOption, uploadOption } from '../http/body/request-body.js';
import { type LimitOptions, limitOptions } from '../http/limits.js';
import { isMiddlewareObject, type Middleware } from '../http/middleware.js';
import type { When } from '../matching/entry.js';

export type Bindable = Readonly<Record<string, Binding>>;

/** The options of a route. A group passes its own down: lists add up, objects merge, and otherwise the inner wins. */
export interface RouteOptions<
  Bind = Bindable,
  Schema = StandardSchemaV1,
  Defaults = Readonly<Record<string, unknown>>,
  Host = string,
> {
  /** What `uri` and the command line call the route. On a group, a prefix for the names in it. */
  name?: string | undefined;
  middleware?: readonly Middleware[] | undefined;
  /** Middleware to leave out, be it global, a group's or built in. */
  without?: readonly Middleware[] | undefined;
  /** Turns parameters into objects before the handler runs. Nothing found is a 404. */
  bind?: Bind | undefined;
  /** Values for parameters that the path leaves out. */
  defaults?: Defaults | undefined;
  /** Any Standard Schema. It checks the query, the body and the files, and fills `request.data`. */
  validate?: Schema | undefined;
  /** Fields that are never sent back as old input. */
  sensitive?: readonly string[] | undefined;
  /** Whether uploaded files are stored. */
  uploads?: UploadOption | undefined;
  /** A pattern such as `{tenant}.example.com`. */
  host?: Host | undefined;
  scheme?: 'http' | 'https' | undefined;
  when?: When | undefined;
  /** Declares that the route uses no session. */
  stateless?: boolean | undefined;
  /** Refuses any request whose URL is not a valid signed one. */
  signed?: boolean | undefined;
  /** Stores the page, and so declares it to be the same for every caller. */
  cache?: CacheSetting | undefined;
  limits?: LimitOptions | undefined;
  /** Your own data, for middleware and tools to read from `request.route.meta`. */
  meta?: Readonly<Record<string, unknown>> | undefined;
  /** Whether a POST may reach this PUT, PATCH or DELETE route by `_method` or `X-HTTP-Method-Override`. */
  methodOverride?: boolean | undefined;
}

export const aMiddleware = rule('a function (request, next) or an HttpMiddleware', (value) =>
  isClass(value) ? isMiddlewareObject(value.prototype) : typeof value === 'function' || isMiddlewareObject(value),
);

export const routeRules: Rules<RouteOptions> = {
  name: aString,
  middleware: listOf(aMiddleware),
  without: listOf(aMiddleware),
  bind: bindingOptions,
  defaults: anObject,
  validate: rule('a Standard Schema, as zod, valibot and arktype make them', isSchema),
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

/** The options of a route within those of its group. Names and middleware are put together elsewhere. */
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
