import { isRecord } from '../common/options.js';
import type { JsonSchema } from './json-schema.js';

/** One alternative that a JSON Schema allows, with references, unions and intersections resolved. */
export interface Shape {
  /** `undefined` if the schema does not say. */
  readonly type?: string | undefined;
  /** The allowed values, from `const` or `enum`. */
  readonly values?: readonly unknown[] | undefined;
  readonly properties?: Readonly<Record<string, unknown>> | undefined;
  readonly required?: readonly string[] | undefined;
  /** The schema of unlisted properties, from `patternProperties` or `additionalProperties`. */
  readonly others?: unknown;
  readonly prefixItems?: readonly unknown[] | undefined;
  readonly items?: unknown;
  /** The schema that gave the type, with its other keywords, such as `minimum`. */
  readonly source?: JsonSchema | undefined;
}

const ANYTHING: readonly Shape[] = [{}];

/** Resolves the subschemas of one JSON Schema to shapes, and memoizes the results. */
export class Shapes {
  readonly #root: JsonSchema;
  readonly #cache = new WeakMap<object, readonly Shape[]>();

  constructor(root: JsonSchema) {
    this.#root = root;
  }

  of(schema: unknown): readonly Shape[] {
    if (!isRecord(schema)) return ANYTHING;
    let shapes = this.#cache.get(schema);
    if (shapes === undefined) {
      // This placeholder stops infinite recursion on a self-referencing union.
      this.#cache.set(schema, []);
      shapes = this.#read(schema);
      this.#cache.set(schema, shapes);
    }
    return shapes;
  }

  #read(schema: JsonSchema): readonly Shape[] {
    const { $ref, allOf, anyOf, oneOf } = schema;
    const constraints = [
      ...(typeof $ref === 'string' ? [this.of(this.#resolveRef($ref))] : []),
      ...(Array.isArray(allOf) ? allOf.map((part) => this.of(part)) : []),
      ...[anyOf, oneOf].filter(Array.isArray).map((union) => union.flatMap((part) => this.of(part))),
    ];
    return constraints.reduce((all, next) => all.flatMap((a) => next.map((b) => intersect(a, b))), ownShapes(schema));
  }

  #resolveRef(reference: string): unknown {
    const [document, ...keys] = reference.split('/').map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
    if (document !== '#') return undefined;
    return keys.reduce<unknown>((holder, key) => (holder as JsonSchema | undefined)?.[key], this.#root);
  }
}

export function ofType(shapes: readonly Shape[], type: string | undefined): Shape | undefined {
  for (const shape of shapes) if (shape.type === type) return shape;
  return undefined;
}

/** The schema of one property of an object shape. */
export function propertySchema({ properties, others }: Shape, name: string): unknown {
  return properties !== undefined && Object.hasOwn(properties, name) ? properties[name] : others;
}

function ownShapes(schema: JsonSchema): readonly Shape[] {
  const { properties, required, prefixItems, items } = schema as Shape;
  const values = 'const' in schema ? [schema.const] : (schema.enum as unknown[] | undefined);
  if (values)
    return [...new Set(values.map(typeOf))].map((type) => ({
      type,
      values: values.filter((one) => typeOf(one) === type),
    }));
  const patterned = isRecord(schema.patternProperties) ? { anyOf: Object.values(schema.patternProperties) } : undefined;
  const others = patterned ?? schema.additionalProperties;
  return [schema.type as Shape['type'] | string[]].flat().map((type) => ({
    type: type === 'integer' ? 'number' : type,
    properties,
    required,
    others,
    prefixItems,
    items,
    source: schema,
  }));
}

function typeOf(value: unknown): string {
  return value === null ? 'null' : typeof value;
}

function intersect(a: Shape, b: Shape): Shape {
  return {
    type: b.type ?? a.type,
    values: b.values ?? a.values,
    properties: { ...a.properties, ...b.properties },
    required: [...(a.required ?? []), ...(b.required ?? [])],
    others: b.others ?? a.others,
    prefixItems: b.prefixItems ?? a.prefixItems,
    items: b.items ?? a.items,
    source: b.type === undefined ? a.source : b.source,
  };
}
