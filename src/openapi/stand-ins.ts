import type { JsonSchema } from '../forms/json-schema.js';

const STAND_INS: Readonly<Record<string, JsonSchema>> = {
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

/** For each schema library, the options that make it say how a date or a bigint is sent, where it would say nothing. */
export const WITH_STAND_INS = {
  zod: {
    override: ({ zodSchema, jsonSchema }: ZodNode) =>
      Object.assign(jsonSchema, { ...STAND_INS[zodSchema._zod.def.type], ...jsonSchema }),
  },
  valibot: {
    overrideSchema: ({ valibotSchema }: { valibotSchema: { type: string } }) =>
      STAND_INS[valibotSchema.type] && { ...STAND_INS[valibotSchema.type] },
  },
  arktype: { fallback: ({ base, code, domain }: ArkTypeNode) => ({ ...STAND_INS[domain ?? code], ...base }) },
};
