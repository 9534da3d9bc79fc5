import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isRecord } from '../common/options.js';
import { type JsonSchema, jsonSchemaOf } from '../forms/json-schema.js';
import { Shapes } from '../forms/shapes.js';
import type { OpenApiDocument } from './document.js';
import { WITH_STAND_INS } from './stand-ins.js';
import { uniqueName } from './unique-name.js';

const SCHEMAS = '#/components/schemas/';
/** Keywords whose values are data, in which `$ref` means nothing. */
const DATA = new Set(['const', 'enum', 'default', 'examples', 'example']);
/** Keywords whose keys are the user's names, and not keywords. */
const BY_NAME = new Set(['properties', 'patternProperties', 'dependentSchemas', '$defs']);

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

/** What the operations of one document share. */
export class Components {
  readonly #schemas: Record<string, JsonSchema> = Object.create(null);
  /** The name that each definition got, by its own name and everything that it refers to. */
  readonly #names = new Map<string, string>();
  #hasBearer = false;
  /** Reads schemas that refer to these components. */
  readonly shapes = new Shapes({ components: { schemas: this.#schemas } });

  /** The JSON Schema of a Standard Schema, with its definitions moved here. `undefined` if it has none. */
  schemaOf(standard: StandardSchemaV1, side?: 'input' | 'output'): JsonSchema | undefined {
    const schema = jsonSchemaOf(standard, side, WITH_STAND_INS);
    return schema && this.#adopt(schema);
  }

  problem(): JsonSchema {
    return this.#adopt({ $ref: '#/$defs/Problem', $defs: { Problem: PROBLEM } });
  }

  /** The name of the security scheme for tokens. */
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

  /** Inside a document `#` means the document, so whatever a schema refers to has to become a component. */
  #adopt({ $id, $defs = {}, ...root }: Record<string, unknown>): JsonSchema {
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
      for (const one of reached) relink(one, (inner) => (reached.add(locate(inner).schema), inner));
      const identity = JSON.stringify([name, ...reached]);
      if (!this.#names.has(identity)) {
        const unique = uniqueName(name.replace(/[^\w.-]+/g, '_') || 'Schema', (one) => one in this.#schemas);
        this.#names.set(identity, unique);
        // Claimed first, because the schema may refer to itself.
        this.#schemas[unique] = {};
        this.#schemas[unique] = relink(schema, move) as JsonSchema;
      }
      return SCHEMAS + this.#names.get(identity)! + rest;
    };
    return relink(root, move) as JsonSchema;
  }
}

/** A copy of a schema with each local reference replaced. */
function relink(schema: unknown, replace: (reference: string) => string): unknown {
  if (Array.isArray(schema)) return schema.map((item) => relink(item, replace));
  if (!isRecord(schema)) return schema;
  return mapValues(schema, (value, keyword) => {
    if (keyword === '$ref' && typeof value === 'string') return /^#(?:\/|$)/.test(value) ? replace(value) : value;
    if (BY_NAME.has(keyword) && isRecord(value)) return mapValues(value, (inner) => relink(inner, replace));
    return DATA.has(keyword) ? value : relink(value, replace);
  });
}

export function mapValues(object: object, map: (value: unknown, key: string) => unknown): Record<string, unknown> {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(value, key)]));
}
