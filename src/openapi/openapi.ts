import { aFunction, anObject, aString, checkOptions, listOf, type Rule, shape } from '../common/options.js';
import { ANY } from '../matching/entry.js';
import { infoOf, type RouteInfo } from '../routing/listing.js';
import { type AnyRouter, coreOf } from '../routing/router.js';
import type { RouteRecord } from '../routing/table/route-record.js';
import { Components } from './components.js';
import { OPERATION_METHODS, type OpenApiDocument, type OpenApiServer, type OperationMethod } from './document.js';
import { operationOf } from './operation.js';
import { Paths } from './paths.js';
import { uniqueName } from './unique-name.js';

/** The options of `openapi`. */
export interface OpenApiOptions {
  /** By default `'API'`. */
  title?: string | undefined;
  /** That of your API. By default `'0.0.0'`. */
  version?: string | undefined;
  description?: string | undefined;
  /** By default the router's `baseUrl`. */
  servers?: readonly (string | OpenApiServer)[] | undefined;
  /** Says which routes to describe. */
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
  filter: aFunction,
});

const USUAL_METHODS: readonly OperationMethod[] = ['get', 'post', 'put', 'patch', 'delete'];

/**
 * Describes a router in OpenAPI 3.1, from its patterns, parameter types, schemas and `bearerAuth`. A route adds fields
 * to its operation with `meta: { openapi: { summary } }`, and stays out with `meta: { openapi: false }`.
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
  const templates = new Paths(components);
  const paths: OpenApiDocument['paths'] = {};
  const ids = new Set<string>();
  const routes = table.routes
    .filter((route) => canDescribe(route) && (filter === undefined || filter(infoOf(route, links))))
    // As in matching, a route that names a method comes before one that takes any.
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
  // The trip through JSON drops what is undefined, and leaves nothing shared with the router or between operations.
  const document = { openapi: '3.1.0', info: { title, version, description }, servers, paths, components };
  return JSON.parse(JSON.stringify(document)) as OpenApiDocument;
}

function canDescribe({ entry, meta }: RouteRecord): boolean {
  return entry.pattern.regexp === undefined && entry.when !== 'cli' && meta.openapi !== false;
}

function methodsOf({ methods }: RouteRecord): readonly OperationMethod[] {
  return methods.includes(ANY) ? USUAL_METHODS : OPERATION_METHODS.filter((one) => methods.includes(one.toUpperCase()));
}

function linkName({ name, declaration }: RouteRecord): string | undefined {
  return declaration.naming === 'label' ? undefined : name;
}
