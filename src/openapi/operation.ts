import { describe } from '../common/errors.js';
import { isPlainObject } from '../common/options.js';
import { throwAt } from '../common/throw-at.js';
import { isSchema } from '../controllers/bindings.js';
import { SECURITY } from '../http/middleware.js';
import { middlewareOfRoute } from '../routing/dispatch/steps.js';
import type { Links } from '../routing/links/links.js';
import { isSigned } from '../routing/table/route-guards.js';
import type { RouteRecord } from '../routing/table/route-record.js';
import { EXPIRES_AT, SIGNATURE } from '../uri/signing.js';
import { type Components, mapValues } from './components.js';
import type { OpenApiOperation, OpenApiParameter, OperationMethod } from './document.js';
import { inputOf } from './input.js';
import { serversOf } from './paths.js';

const SIGNED: readonly OpenApiParameter[] = [
  { name: SIGNATURE, in: 'query', required: true, description: 'Signs the link.', schema: { type: 'string' } },
  {
    name: EXPIRES_AT,
    in: 'query',
    description: 'When the link expires, in Unix seconds.',
    schema: { type: 'integer' },
  },
];

const AJAX: OpenApiParameter = {
  name: 'X-Requested-With',
  in: 'header',
  required: true,
  schema: { type: 'string', enum: ['XMLHttpRequest'] },
};

interface OperationContext {
  readonly components: Components;
  readonly links: Links;
}

/** Builds the operation for one method of a route, on the path template whose parameters are `inPath`. */
export function operationOf(
  route: RouteRecord,
  method: OperationMethod,
  inPath: readonly OpenApiParameter[],
  { components, links }: OperationContext,
): OpenApiOperation {
  const { when } = route.options;
  const signed = isSigned(route, method.toUpperCase());
  const { parameters: inQuery = [], requestBody } = inputOf(route, method, components);
  const { parameters: ownParameters = [], responses: ownResponses = {}, ...own } = metaFieldsOf(route, components);
  const guards = middlewareOfRoute(route, links, method.toUpperCase()).flatMap(
    ({ middleware }) => (middleware as { [SECURITY]?: { scopes: string[] } })[SECURITY] ?? [],
  );
  const scopes = guards.length > 0 ? [...new Set(guards.flatMap((guard) => guard.scopes))] : undefined;

  const parameters = new Map<unknown, OpenApiParameter>();
  for (const one of [inPath, inQuery, signed ? SIGNED : [], when === 'ajax' ? AJAX : [], ownParameters].flat()) {
    const key = one.name === undefined ? one : `${one.in} ${one.name}`;
    parameters.set(key, { ...parameters.get(key), ...one });
  }
  const hasOwnSuccess = Object.keys(ownResponses).some((status) => /^[23]/.test(status));
  const success = route.declaration.redirectsTo === undefined ? ['2XX', 'Success.'] : ['3XX', 'A redirect.'];
  return {
    summary: route.declaration.naming === 'label' ? route.name : undefined,
    servers: serversOf(route),
    parameters: parameters.size > 0 ? [...parameters.values()] : undefined,
    requestBody,
    security: scopes && [{ [components.bearer()]: scopes }],
    ...own,
    responses: {
      ...(!hasOwnSuccess && { [success[0]!]: { description: success[1]! } }),
      ...errorResponsesOf(route, { scopes, signed }, components),
      ...ownResponses,
    },
  };
}

function errorResponsesOf(
  route: RouteRecord,
  { scopes, signed }: { scopes: string[] | undefined; signed: boolean },
  components: Components,
) {
  const { validate, bind = {} } = route.options;
  const responses: OpenApiOperation['responses'] = {};
  const add = (status: number, reason: string) => {
    responses[status] = {
      description: `${responses[status]?.description ?? ''} ${reason}`.trim(),
      content: { 'application/problem+json': { schema: components.problem() } },
    };
  };
  if (validate)
    add(route.scope.innermostSettings('validation').options.validation?.status ?? 400, 'The input is not valid.');
  if (scopes) add(401, 'The token is missing, invalid or expired.');
  if (scopes?.length) add(403, 'The token lacks a scope.');
  if (signed) add(403, 'The link is altered or has expired.');
  if (route.paramNames.some((name) => Object.hasOwn(bind, name))) add(404, 'Nothing was found for a parameter.');
  return responses;
}

/** Returns the route's `meta.openapi` fields, with every Standard Schema in them converted to JSON Schema. */
function metaFieldsOf(route: RouteRecord, components: Components): Partial<OpenApiOperation> {
  const { openapi: fields = {} } = route.meta;
  if (!isPlainObject(fields)) {
    const problem = `The option "meta.openapi" must be the fields of an operation, or false, not ${describe(fields)}.`;
    throwAt('E_INVALID_OPTION', problem, route.source);
  }
  const convert = (value: unknown, side: 'input' | 'output'): unknown => {
    if (isSchema(value)) return components.schemaOf(value, side) ?? {};
    if (Array.isArray(value)) return value.map((item) => convert(item, side));
    return isPlainObject(value) ? mapValues(value, (inner) => convert(inner, side)) : value;
  };
  return mapValues(fields, (value, field) => convert(value, field === 'responses' ? 'output' : 'input'));
}
