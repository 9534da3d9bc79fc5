import { SECURITY } from '../http/middleware.js';
import type { Security } from '../http/security.js';
import { middlewareOfRoute } from '../routing/dispatch/steps.js';
import type { Links } from '../routing/links/links.js';
import { isSigned } from '../routing/table/route-guards.js';
import type { RouteRecord } from '../routing/table/route-record.js';
import { EXPIRES_AT, SIGNATURE } from '../uri/signing.js';
import type { Components } from './components.js';
import type { OpenApiOperation, OpenApiParameter, OperationMethod } from './document.js';
import { inputOf } from './input.js';
import { metaFieldsOf } from './meta.js';
import { serversOf } from './paths.js';
import { responsesOf } from './responses.js';
import { securityOf } from './security.js';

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
    ({ middleware }) => (middleware as { [SECURITY]?: Security })[SECURITY] ?? [],
  );

  const parameters = new Map<unknown, OpenApiParameter>();
  for (const one of [inPath, inQuery, signed ? SIGNED : [], when === 'ajax' ? AJAX : [], ownParameters].flat()) {
    const key = one.name === undefined ? one : `${one.in} ${one.name}`;
    parameters.set(key, { ...parameters.get(key), ...one });
  }
  return {
    summary: route.declaration.naming === 'label' ? route.name : undefined,
    servers: serversOf(route),
    parameters: parameters.size > 0 ? [...parameters.values()] : undefined,
    requestBody,
    security: securityOf(guards, components),
    ...own,
    responses: responsesOf(route, { guards, signed, own: ownResponses }, components),
  };
}
