import { describe } from '../common/errors.js';
import { isPlainObject } from '../common/options.js';
import { throwAt } from '../common/throw-at.js';
import { isSchema } from '../controllers/bindings.js';
import type { RouteRecord } from '../routing/table/route-record.js';
import { type Components, mapValues } from './components.js';
import type { OpenApiOperation } from './document.js';

type Fields = Partial<OpenApiOperation>;

/**
 * Merges the `meta.openapi` fields of a route's groups and its own, and converts every Standard Schema in them to JSON
 * Schema. The innermost value of a field wins, except that `parameters` and `responses` add up.
 */
export function metaFieldsOf(route: RouteRecord, components: Components): Fields {
  const levels = [...route.scope.lineage.map(({ definition }) => definition), route.declaration];
  const merged = levels.reduce<Fields>(
    (outer, { options }) => merge(outer, fieldsOf(options.meta?.openapi, route)),
    {},
  );
  const convert = (value: unknown, side: 'input' | 'output'): unknown => {
    if (isSchema(value)) return components.schemaOf(value, side) ?? {};
    if (Array.isArray(value)) return value.map((item) => convert(item, side));
    return isPlainObject(value) ? mapValues(value, (inner) => convert(inner, side)) : value;
  };
  return mapValues(merged, (value, field) => convert(value, field === 'responses' ? 'output' : 'input'));
}

function fieldsOf(given: unknown, { source }: RouteRecord): Fields {
  if (given === undefined || given === false) return {};
  if (isPlainObject(given)) return given;
  const problem = `The option "meta.openapi" must be the fields of an operation, or false, not ${describe(given)}.`;
  return throwAt('E_INVALID_OPTION', problem, source);
}

function merge(outer: Fields, inner: Fields): Fields {
  return {
    ...outer,
    ...inner,
    parameters: [outer.parameters ?? [], inner.parameters ?? []].flat(),
    responses: { ...outer.responses, ...inner.responses },
  };
}
