import { aFunction, anObject, aString, checkOptions, listOf, type Rule, shape } from '../common/options.js';
import { type SecurityScheme, securitySchemes } from '../http/security.js';
import { ANY } from '../matching/entry.js';
import { type RouteInfo, routeInfoOf } from '../routing/listing.js';
import { type AnyRouter, coreOf } from '../routing/router.js';
import type { RouteRecord } from '../routing/table/route-record.js';
import { Components } from './components.js';
import { OPERATION_METHODS, type OpenApiDocument, type OpenApiServer, type OperationMethod } from './document.js';
import { operationOf } from './operation.js';
import { PathTemplates } from './paths.js';
import { uniqueName } from './unique-name.js';

/** Options for `openapi()`. */
export interface OpenApiOptions {
  /** The title of the API, written to `info.title`. Defaults to `'API'`. */
  title?: string | undefined;
  /** The version of your API (not of OpenAPI), written to `info.version`. Defaults to `'0.0.0'`. */
  version?: string | undefined;
  /** A description of the API, written to `info.description`. Omitted by default. */
  description?: string | undefined;
  /** The base URLs of the API, as strings or server objects. Defaults to the router's `baseUrl`, if it has one. */
  servers?: readonly (string | OpenApiServer)[] | undefined;
  /**
   * Security schemes by name, for routes that name them in `meta.openapi.security`. Those of `bearerAuth` and of a
   * guard's `security` option are added automatically.
   *
   * @example
   * openapi(router, { securitySchemes: { session: { type: 'apiKey', in: 'cookie', name: 'bothways_session' } } });
   */
  securitySchemes?: Readonly<Record<string, SecurityScheme>> | undefined;
  /**
   * Selects the routes to describe. Receives each route as `router.list()` reports it, and returns `false` to leave it
   * out. By default, every route that OpenAPI can describe is included.
   *
   * @example
   * openapi(router, { filter: (route) => route.pattern.startsWith('/api/') });
   */
  filter?: ((route: RouteInfo) => boolean) | undefined;
}

const aServer: Rule = (value, path) => {
  if (typeof value === 'string') return;
  anObject(value, path);
  aString((value as OpenApiServer).url, `${path}.url`);
};

const openApiOptions = shape<OpenApiOptions>({
  title: aString,
  version: aString,
  description: aString,
  servers: listOf(aServer),
  securitySchemes,
  filter: aFunction,
});

const METHODS_FOR_ANY: readonly OperationMethod[] = ['get', 'post', 'put', 'patch', 'delete'];

/**
 * Generates an OpenAPI 3.1 document from a router's patterns, parameter types, schemas and guards.
 *
 * A route adds fields to its operation with `meta: { openapi: { summary } }`, and opts out with
 * `meta: { openapi: false }`. RegExp routes, `when: 'cli'` routes and methods that OpenAPI lacks are left out.
 *
 * @throws `E_NOT_A_ROUTER` if `router` is not a bothways Router.
 * @throws `E_UNKNOWN_OPTION` or `E_INVALID_OPTION` if an option is unknown or has the wrong type.
 * @throws `E_INVALID_OPTION` if a route's `meta.openapi` is neither a plain object nor `false`.
 *
 * @example
 * router.get('/openapi.json', () => openapi(router, { title: 'Flight club', version: '1.0.0' }));
 */
export function openapi(router: AnyRouter, options: OpenApiOptions = {}): OpenApiDocument {
  checkOptions(options, openApiOptions);
  const { table, links, settings } = coreOf(router);
  const { title = 'API', version = '0.0.0', description, filter } = options;
  const base = (settings.site?.origin ?? '') + settings.basePath;
  const servers = (options.servers ?? (base ? [base] : undefined))?.map((url) =>
    typeof url === 'string' ? { url } : url,
  );

  const components = new Components();
  for (const [name, scheme] of Object.entries(options.securitySchemes ?? {})) components.securityScheme(name, scheme);
  const templates = new PathTemplates(components);
  const paths: OpenApiDocument['paths'] = {};
  const ids = new Set<string>();
  const routes = table.routes
    .filter((route) => canDescribe(route) && (filter === undefined || filter(routeInfoOf(route, links))))
    // As in matching, a route with an explicit method takes precedence over an `any` route.
    .sort((a, b) => Number(a.methods.includes(ANY)) - Number(b.methods.includes(ANY)));

  for (const route of routes) {
    const methods = methodsOf(route);
    for (const { path, parameters } of templates.of(route)) {
      for (const method of methods) {
        const { operationId = linkName(route), ...rest } = operationOf(route, method, parameters, {
          components,
          links,
        });
        const wanted = operationId && methods.length > 1 ? `${operationId}.${method}` : operationId;
        const operation = { operationId: wanted && uniqueName(wanted, (id) => ids.has(id)), ...rest };
        if (operation.operationId) ids.add(operation.operationId);

        const first = ((paths[path] ??= {})[method] ??= operation);
        if (first !== operation) (first['x-alternatives'] ??= []).push(operation);
      }
    }
  }
  // The JSON round trip drops undefined values, and deep-copies objects shared with the router or between operations.
  const document = { openapi: '3.1.0', info: { title, version, description }, servers, paths, components };
  return JSON.parse(JSON.stringify(document)) as OpenApiDocument;
}

function canDescribe({ entry, meta, name, declaration }: RouteRecord): boolean {
  if (declaration.adopted?.isMiddleware && name === undefined) return false;
  return entry.pattern.regexp === undefined && entry.when !== 'cli' && meta.openapi !== false;
}

function methodsOf({ methods }: RouteRecord): readonly OperationMethod[] {
  return methods.includes(ANY)
    ? METHODS_FOR_ANY
    : OPERATION_METHODS.filter((one) => methods.includes(one.toUpperCase()));
}

function linkName({ name, declaration }: RouteRecord): string | undefined {
  return declaration.naming === 'label' ? undefined : name;
}
