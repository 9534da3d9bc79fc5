import { isRecord } from '../common/options.js';
import type { JsonSchema } from '../forms/json-schema.js';
import type { Shape, Shapes } from '../forms/shapes.js';
import { SAFE_METHODS } from '../http/methods.js';
import type { RouteRecord } from '../routing/table/route-record.js';
import { type Components, mapValues } from './components.js';
import type { Content, Encoding, OpenApiOperation, OpenApiParameter, OperationMethod } from './document.js';

const WITH_BODY: readonly OperationMethod[] = ['post', 'put', 'patch'];
const FILE: JsonSchema = { type: 'string', format: 'binary', contentMediaType: 'application/octet-stream' };
const ANNOTATIONS = new Set(['title', 'description', 'deprecated']);

/**
 * Describes a route's `validate` and `uploads` options: as a request body for POST, PUT and PATCH, and as query
 * parameters for other methods.
 */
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

  // A missing body is validated as `{}`, so the body is optional if an object without fields can pass.
  const required = shapes.every(({ type = 'object', required: names }) => type !== 'object' || Boolean(names?.length));
  if (uploads) {
    const form = schema ? withFiles(schema) : { type: 'object', additionalProperties: validate ? true : FILE };
    return { requestBody: { required, content: { 'multipart/form-data': formOf(form, components.shapes) } } };
  }
  const content: Content = { 'application/json': { schema: schema ?? {} } };
  if (objects.length > 0 || !schema) {
    content['application/x-www-form-urlencoded'] = formOf(schema ?? {}, components.shapes);
  }
  return { requestBody: { required, content } };
}

/**
 * Describes a form. By default an object field is sent as JSON, which validation reads. Two kinds of field need another
 * encoding: a list of plain values, which some clients would join with commas, and an object that holds a file.
 */
function formOf(schema: JsonSchema, shapes: Shapes): Content[string] {
  const encoding: Encoding = {};
  for (const [name, field] of shapes.of(schema).flatMap(({ properties = {} }) => Object.entries(properties))) {
    for (const { type, items, properties = {} } of shapes.of(field)) {
      if (type === 'array' && shapes.of(items).every(isPlainValue)) {
        encoding[name] = { style: 'form', explode: true };
      } else if (type === 'object' && Object.values(properties).some((inner) => shapes.of(inner).some(isFile))) {
        encoding[name] = { style: 'deepObject', explode: true };
      }
    }
  }
  return Object.keys(encoding).length > 0 ? { schema, encoding } : { schema };
}

function isFile({ source }: Shape): boolean {
  return source?.format === 'binary';
}

function isPlainValue(shape: Shape): boolean {
  return shape.type !== 'object' && shape.type !== 'array' && !isFile(shape);
}

/**
 * Returns one query parameter per field. A union contributes the fields of all its members, and a field is required
 * only if every member requires it.
 */
function queryOf(schema: JsonSchema | undefined, method: OperationMethod, { shapes }: Components): OpenApiParameter[] {
  const isForm = SAFE_METHODS.has(method.toUpperCase());
  const members = shapes.of(schema).filter(({ properties }) => properties !== undefined);
  const names = new Set(members.flatMap(({ properties }) => Object.keys(properties!)));
  return [...names].map((name) => {
    const serialized = members.flatMap(({ properties }) => JSON.stringify(properties![name]) ?? []);
    const choices = [...new Set(serialized)].map((one) => JSON.parse(one) as JsonSchema);
    const field = choices.length === 1 ? choices[0]! : { anyOf: choices };
    return {
      name,
      in: 'query',
      required: members.every(
        ({ required, properties }) => required?.includes(name) && !(isForm && mayBeOmitted(properties![name], shapes)),
      ),
      description: field.description as string | undefined,
      ...(shapes.of(field).some(({ type }) => type === 'object') && { style: 'deepObject', explode: true }),
      schema: field,
    };
  });
}

/**
 * Whether a required field may still be omitted, because its schema accepts the value that form parsing fills in for a
 * missing field: `false`, `null`, `[]`, or an object of those.
 */
function mayBeOmitted(field: unknown, shapes: Shapes, ancestors: readonly unknown[] = []): boolean {
  if (!isRecord(field) || ancestors.includes(field)) return false;
  const all = shapes.of(field);
  const booleans = all.filter(({ type }) => type === 'boolean');
  if (booleans.length > 0) return booleans.some(({ values }) => values?.includes(false) ?? true);
  if (all.some(({ type }) => type === 'null')) return true;
  if (field.type === 'array') return !field.minItems && !field.prefixItems;
  const { type, properties, required = [] } = (all.length === 1 && all[0]) || {};
  if (type !== 'object' || properties === undefined) return false;
  return required.every((name) => mayBeOmitted(properties[name], shapes, [...ancestors, field]));
}

/**
 * Marks fields that have no constraining keyword as files. JSON Schema cannot express an UploadedFile, so schema
 * libraries emit an empty schema for one.
 */
function withFiles(schema: JsonSchema): JsonSchema {
  const field = (value: unknown): unknown => {
    if (!isRecord(value)) return value;
    if (Object.keys(value).every((keyword) => ANNOTATIONS.has(keyword))) return { ...value, ...FILE };
    if (Array.isArray(value.anyOf)) return { ...value, anyOf: value.anyOf.map(field) };
    return 'items' in value ? { ...value, items: field(value.items) } : withFiles(value);
  };
  return isRecord(schema.properties) ? { ...schema, properties: mapValues(schema.properties, field) } : schema;
}
