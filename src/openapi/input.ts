import { isRecord } from '../common/options.js';
import type { JsonSchema } from '../forms/json-schema.js';
import type { Shapes } from '../forms/shapes.js';
import { SAFE_METHODS } from '../http/methods.js';
import type { RouteRecord } from '../routing/table/route-record.js';
import { type Components, mapValues } from './components.js';
import type { OpenApiOperation, OpenApiParameter, OperationMethod } from './document.js';

const WITH_BODY: readonly OperationMethod[] = ['post', 'put', 'patch'];
const FILE: JsonSchema = { type: 'string', format: 'binary', contentMediaType: 'application/octet-stream' };
const ANNOTATIONS = new Set(['title', 'description', 'deprecated']);

/** What `validate` and `uploads` say of a request: its body, or for a method without one its query. */
export function inputOf(
  { options: { validate, uploads } }: RouteRecord,
  method: OperationMethod,
  components: Components,
): Pick<OpenApiOperation, 'parameters' | 'requestBody'> {
  const schema = validate && components.schemaOf(validate);
  const shapes = components.shapes.of(schema);
  const objects = shapes.filter(({ type }) => type === 'object');
  if (!WITH_BODY.includes(method)) return { parameters: queryOf(schema, method, components) };
  if (!validate && !uploads) return {};

  // No body is read as an empty object.
  const required = shapes.every(({ type = 'object', required: names }) => type !== 'object' || Boolean(names?.length));
  if (uploads) {
    const form = schema ? withFiles(schema) : { type: 'object', additionalProperties: validate ? true : FILE };
    return { requestBody: { required, content: { 'multipart/form-data': { schema: form } } } };
  }
  const types = ['application/json', ...(objects.length > 0 || !schema ? ['application/x-www-form-urlencoded'] : [])];
  return {
    requestBody: { required, content: Object.fromEntries(types.map((one) => [one, { schema: schema ?? {} }])) },
  };
}

/** Of a union, every field of every member; required are those that all members require. */
function queryOf(schema: JsonSchema | undefined, method: OperationMethod, { shapes }: Components): OpenApiParameter[] {
  const isForm = SAFE_METHODS.has(method.toUpperCase());
  const members = shapes.of(schema).filter(({ properties }) => properties !== undefined);
  const names = new Set(members.flatMap(({ properties }) => Object.keys(properties!)));
  return [...names].map((name) => {
    const written = members.flatMap(({ properties }) => JSON.stringify(properties![name]) ?? []);
    const choices = [...new Set(written)].map((one) => JSON.parse(one) as JsonSchema);
    const field = choices.length === 1 ? choices[0]! : { anyOf: choices };
    return {
      name,
      in: 'query',
      required: members.every(
        ({ required, properties }) => required?.includes(name) && !(isForm && mayBeLeftOut(properties![name], shapes)),
      ),
      description: field.description as string | undefined,
      ...(shapes.of(field).some(({ type }) => type === 'object') && { style: 'deepObject', explode: true }),
      schema: field,
    };
  });
}

/** Whether a required field takes what a form means by leaving it out: `false`, `null`, `[]`, or an object of those. */
function mayBeLeftOut(field: unknown, shapes: Shapes, around: readonly unknown[] = []): boolean {
  if (!isRecord(field) || around.includes(field)) return false;
  const all = shapes.of(field);
  const booleans = all.filter(({ type }) => type === 'boolean');
  if (booleans.length > 0) return booleans.some(({ values }) => values?.includes(false) ?? true);
  if (all.some(({ type }) => type === 'null')) return true;
  if (field.type === 'array') return !field.minItems && !field.prefixItems;
  const { type, properties, required = [] } = (all.length === 1 && all[0]) || {};
  if (type !== 'object' || properties === undefined) return false;
  return required.every((name) => mayBeLeftOut(properties[name], shapes, [...around, field]));
}

/** JSON Schema has no word for an UploadedFile, so schema libraries leave such a field without any keyword. */
function withFiles(schema: JsonSchema): JsonSchema {
  const field = (value: unknown): unknown => {
    if (!isRecord(value)) return value;
    if (Object.keys(value).every((keyword) => ANNOTATIONS.has(keyword))) return { ...value, ...FILE };
    if (Array.isArray(value.anyOf)) return { ...value, anyOf: value.anyOf.map(field) };
    return 'items' in value ? { ...value, items: field(value.items) } : withFiles(value);
  };
  return isRecord(schema.properties) ? { ...schema, properties: mapValues(schema.properties, field) } : schema;
}
