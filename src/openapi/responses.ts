import { isSchema } from '../controllers/bindings.js';
import { reasonPhrase } from '../http/http-error.js';
import type { Security } from '../http/security.js';
import type { RouteRecord } from '../routing/table/route-record.js';
import type { Components } from './components.js';
import type { OpenApiOperation } from './document.js';
import { refusalsOfGuard } from './security.js';

type Responses = OpenApiOperation['responses'];

const BODILESS = new Set(['204', '205', '304']);

interface ResponseSources {
  readonly guards: readonly Security[];
  readonly signed: boolean;
  /** The responses in `meta.openapi`. */
  readonly own: Responses;
}

/** Describes a route's answers: those of its `response` option, the refusals of its steps, and its own additions. */
export function responsesOf(route: RouteRecord, sources: ResponseSources, components: Components): Responses {
  const isRedirect = route.declaration.redirectsTo !== undefined;
  const responses = isRedirect ? {} : answersOf(route, components);
  for (const [status, description] of refusalsOf(route, sources)) {
    const problem = { 'application/problem+json': { schema: components.problem() } };
    responses[status] = { description, content: { ...responses[status]?.content, ...problem } };
  }
  for (const [status, own] of Object.entries(sources.own)) {
    // A description for a status of the `response` option keeps its schema.
    const content = (responses[status] ?? responses[`${status[0]}XX`])?.content;
    responses[status] = content?.['application/json'] && !('$ref' in own) ? { content, ...own } : own;
  }
  if (Object.keys(responses).some((status) => /^[23]/.test(status))) return responses;
  const success: Responses = isRedirect
    ? { '3XX': { description: 'A redirect.' } }
    : { '2XX': { description: 'Success.' } };
  return { ...success, ...responses };
}

function answersOf({ options: { response = {} } }: RouteRecord, components: Components): Responses {
  const schemas = isSchema(response) ? [['2XX', response] as const] : Object.entries(response);
  return Object.fromEntries(
    schemas.map(([status, schema]) => [
      status,
      {
        description: status === '2XX' ? 'Success.' : `${reasonPhrase(Number(status))}.`,
        ...(!BODILESS.has(status) && {
          content: { 'application/json': { schema: components.schemaOf(schema, 'output') ?? {} } },
        }),
      },
    ]),
  );
}

/** Returns the reasons for which a route's steps refuse a request, by status. */
function refusalsOf(route: RouteRecord, { guards, signed }: ResponseSources): Map<string, string> {
  const { validate, bind = {} } = route.options;
  const reasons = new Map<string, string>();
  const add = (status: number | string, reason: string) => {
    const known = reasons.get(String(status));
    if (!known?.includes(reason)) reasons.set(String(status), known ? `${known} ${reason}` : reason);
  };
  if (validate)
    add(route.scope.innermostSettings('validation').options.validation?.status ?? 400, 'The input is not valid.');
  for (const [status, reason] of guards.map(refusalsOfGuard).flatMap(Object.entries<string>)) add(status, reason);
  if (signed) add(403, 'The link is altered or has expired.');
  if (route.paramNames.some((name) => Object.hasOwn(bind, name))) add(404, 'Nothing was found for a parameter.');
  return reasons;
}
