import { isDeepStrictEqual } from 'node:util';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isRecord } from '../common/options.js';
import { type JsonSchema, jsonSchemaOf } from '../forms/json-schema.js';
import { Shapes } from '../forms/shapes.js';
import type { SecurityScheme } from '../http/security.js';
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

type Side = 'input' | 'output';

/** Collects the `components` section of one document: the shared schemas and the security schemes. */
export class Components {
  readonly #schemas: Record<string, JsonSchema> = Object.create(null);
  /** The component name of each definition, keyed by the JSON of its original name and of every schema it reaches. */
  readonly #names = new Map<string, string>();
  /** The components that only one side has used so far, keyed by that side and by {@link likenessOf}. */
  readonly #unpaired = new Map<string, string>();
  readonly #securitySchemes = new Map<string, SecurityScheme>();
  /** Inspects schemas, resolving `$ref`s that point at these components. */
  readonly shapes = new Shapes({ components: { schemas: this.#schemas } });

  /**
   * Converts a Standard Schema to JSON Schema and moves its definitions into the components. Returns `undefined` if the
   * schema cannot be converted.
   */
  schemaOf(standard: StandardSchemaV1, side: Side = 'input'): JsonSchema | undefined {
    const schema = jsonSchemaOf(standard, side, CONVERTER_OPTIONS);
    return schema && this.#hoistRefs(schema, side);
  }

  problem(): JsonSchema {
    return this.#hoistRefs({ $ref: '#/$defs/Problem', $defs: { Problem: PROBLEM } }, 'output');
  }

  /** Adds a security scheme to the document. Returns its name, with a number if a different scheme has that name. */
  securityScheme(wanted: string, scheme: SecurityScheme): string {
    const isTaken = (name: string) => !isDeepStrictEqual(this.#securitySchemes.get(name) ?? scheme, scheme);
    const name = uniqueName(componentName(wanted), isTaken);
    this.#securitySchemes.set(name, scheme);
    return name;
  }

  toJSON(): OpenApiDocument['components'] {
    return {
      schemas: this.#schemas,
      ...(this.#securitySchemes.size > 0 && { securitySchemes: Object.fromEntries(this.#securitySchemes) }),
    };
  }

  /**
   * Moves every schema that is the target of a local `$ref` into the components, and rewrites the `$ref`. This is
   * needed because, once a schema is embedded, `#` refers to the OpenAPI document instead of the schema.
   */
  #hoistRefs({ $id, $defs = {}, ...root }: Record<string, unknown>, side: Side): JsonSchema {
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
        const likeness = likenessOf(name, reached);
        const twin = this.#takeUnpaired(side === 'input' ? 'output' : 'input', likeness);
        const unique = twin ?? uniqueName(componentName(name), (one) => one in this.#schemas);
        this.#names.set(identity, unique);
        if (twin === undefined) this.#unpaired.set(`${side} ${likeness}`, unique);
        // Of two that are alike, the input's form is true of both sides.
        if (twin === undefined || side === 'input') {
          // Reserve the name before recursing, because the schema may refer to itself.
          this.#schemas[unique] = {};
          this.#schemas[unique] = replaceRefs(schema, move) as JsonSchema;
        }
      }
      return SCHEMAS + this.#names.get(identity)! + rest;
    };
    return replaceRefs(root, move) as JsonSchema;
  }

  #takeUnpaired(side: Side, likeness: string): string | undefined {
    const name = this.#unpaired.get(`${side} ${likeness}`);
    this.#unpaired.delete(`${side} ${likeness}`);
    return name;
  }
}

function componentName(name: string): string {
  return name.replace(/[^\w.-]+/g, '_') || 'Schema';
}

/**
 * A key that the input and the output of a schema share if they are alike. A schema that drops unlisted fields says
 * `additionalProperties: false` only of its output, which makes no difference to a client.
 */
function likenessOf(name: string, reached: Iterable<unknown>): string {
  return JSON.stringify([name, ...reached], (key, value: unknown) =>
    key === 'additionalProperties' && value === false ? undefined : value,
  );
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
