import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isRecord } from '../common/options.js';
import { type JsonSchema, jsonSchemaOf } from '../forms/json-schema.js';
import { Shapes } from '../forms/shapes.js';
import { CONVERTER_OPTIONS } from './converter-options.js';
import type { OpenApiDocument } from './document.js';
import { uniqueName } from './unique-name.js';

const SCHEMAS = '#/components/schemas/';
/** Keywords whose values are literal data, so a `$ref` inside them is not a reference. */
const DATA_KEYWORDS = new Set(['const', 'enum', 'default', 'examples', 'example']);
/** Keywords whose values map user-chosen names to schemas. Those names must not be read as keywords. */
const NAME_MAP_KEYWORDS = new Set(['properties', 'patternProperties', 'dependentSchemas', '$defs']);

const PROBLEM: JsonSchema = {
  type: 'object',
  required: ['title', 'status'],
  properties: {
    title: { type: 'string' },
    status: { type: 'integer' },
    code: { type: 'string' },
    detail: { type: 'string' },
    errors: { type: 'object', additionalProperties: { type: 'array', items: { type: 'string' } } },
  },
};

/** Collects the `components` section of one document: the shared schemas and the bearer security scheme. */
export class Components {
  readonly #schemas: Record<string, JsonSchema> = Object.create(null);
  /** The component name of each definition, keyed by the JSON of its original name and of every schema it reaches. */
  readonly #names = new Map<string, string>();
  #hasBearer = false;
  /** Inspects schemas, resolving `$ref`s that point at these components. */
  readonly shapes = new Shapes({ components: { schemas: this.#schemas } });

  /**
   * Converts a Standard Schema to JSON Schema and moves its definitions into the components. Returns `undefined` if the
   * schema cannot be converted.
   */
  schemaOf(standard: StandardSchemaV1, side?: 'input' | 'output'): JsonSchema | undefined {
    const schema = jsonSchemaOf(standard, side, CONVERTER_OPTIONS);
    return schema && this.#hoistRefs(schema);
  }

  problem(): JsonSchema {
    return this.#hoistRefs({ $ref: '#/$defs/Problem', $defs: { Problem: PROBLEM } });
  }

  /** Adds the bearer security scheme to the document and returns its name. */
  bearer(): string {
    this.#hasBearer = true;
    return 'bearerAuth';
  }

  toJSON(): OpenApiDocument['components'] {
    return {
      schemas: this.#schemas,
      ...(this.#hasBearer && {
        securitySchemes: { bearerAuth: { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' } },
      }),
    };
  }

  /**
   * Moves every schema that is the target of a local `$ref` into the components, and rewrites the `$ref`. This is
   * needed because, once a schema is embedded, `#` refers to the OpenAPI document instead of the schema.
   */
  #hoistRefs({ $id, $defs = {}, ...root }: Record<string, unknown>): JsonSchema {
    delete root.$schema;
    const definitions = $defs as Record<string, JsonSchema>;
    const locate = (reference: string) => {
      const [, key, rest = ''] = /^#(?:\/\$defs\/([^/]+))?(.*)$/s.exec(reference)!;
      if (key === undefined) return { name: typeof $id === 'string' ? $id : 'Input', schema: root, rest };
      const plain = key.replaceAll('~1', '/').replaceAll('~0', '~');
      const name = Object.hasOwn(definitions, plain) ? plain : decodeURIComponent(plain);
      return { name, schema: definitions[name] ?? {}, rest };
    };
    const move = (reference: string): string => {
      const { name, schema, rest } = locate(reference);
      const reached = new Set([schema]);
      for (const one of reached) replaceRefs(one, (inner) => (reached.add(locate(inner).schema), inner));
      const identity = JSON.stringify([name, ...reached]);
      if (!this.#names.has(identity)) {
        const unique = uniqueName(name.replace(/[^\w.-]+/g, '_') || 'Schema', (one) => one in this.#schemas);
        this.#names.set(identity, unique);
        // Reserve the name before recursing, because the schema may refer to itself.
        this.#schemas[unique] = {};
        this.#schemas[unique] = replaceRefs(schema, move) as JsonSchema;
      }
      return SCHEMAS + this.#names.get(identity)! + rest;
    };
    return replaceRefs(root, move) as JsonSchema;
  }
}

/** Returns a copy of the schema with each local `$ref` passed through `replace`. */
function replaceRefs(schema: unknown, replace: (reference: string) => string): unknown {
  if (Array.isArray(schema)) return schema.map((item) => replaceRefs(item, replace));
  if (!isRecord(schema)) return schema;
  return mapValues(schema, (value, keyword) => {
    if (keyword === '$ref' && typeof value === 'string') return /^#(?:\/|$)/.test(value) ? replace(value) : value;
    if (NAME_MAP_KEYWORDS.has(keyword) && isRecord(value))
      return mapValues(value, (inner) => replaceRefs(inner, replace));
    return DATA_KEYWORDS.has(keyword) ? value : replaceRefs(value, replace);
  });
}

export function mapValues(object: object, map: (value: unknown, key: string) => unknown): Record<string, unknown> {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(value, key)]));
}
