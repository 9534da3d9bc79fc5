import type { JsonSchema } from '../forms/json-schema.js';

const WIRE_FORMATS: Readonly<Record<string, JsonSchema>> = {
  date: { type: 'string', format: 'date-time' },
  bigint: { type: 'integer' },
};

interface ZodNode {
  readonly zodSchema: { _zod: { def: { type: string } } };
  readonly jsonSchema: object;
}

interface ArkTypeNode {
  readonly base: JsonSchema;
  readonly code: string;
  readonly domain?: string;
}

/**
 * Converter options for each schema library. They describe a date or a bigint by its wire format, where the library
 * would otherwise leave it undescribed.
 */
export const CONVERTER_OPTIONS = {
  zod: {
    override: ({ zodSchema, jsonSchema }: ZodNode) =>
      Object.assign(jsonSchema, { ...WIRE_FORMATS[zodSchema._zod.def.type], ...jsonSchema }),
  },
  valibot: {
    overrideSchema: ({ valibotSchema }: { valibotSchema: { type: string } }) =>
      WIRE_FORMATS[valibotSchema.type] && { ...WIRE_FORMATS[valibotSchema.type] },
  },
  arktype: { fallback: ({ base, code, domain }: ArkTypeNode) => ({ ...WIRE_FORMATS[domain ?? code], ...base }) },
};
