import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';

export type JsonSchema = Readonly<Record<string, unknown>>;

/** Each library throws on what JSON Schema cannot say, such as a date or a custom rule, unless it is told not to. */
const LENIENCE: Readonly<Record<string, Record<string, unknown>>> = {
  zod: { unrepresentable: 'any' },
  valibot: { errorMode: 'ignore' },
  arktype: { fallback: ({ base }: { base: unknown }) => base },
};

/** The JSON Schema (draft 2020-12) of what a schema takes or gives. `undefined` if it does not or cannot tell. */
export function jsonSchemaOf(
  schema: StandardSchemaV1,
  side: 'input' | 'output' = 'input',
  optionsByVendor: typeof LENIENCE = {},
): JsonSchema | undefined {
  const { vendor, jsonSchema } = schema['~standard'] as StandardSchemaV1.Props & Partial<StandardJSONSchemaV1.Props>;
  try {
    return jsonSchema?.[side]({
      target: 'draft-2020-12',
      libraryOptions: { ...LENIENCE[vendor], ...optionsByVendor[vendor] },
    });
  } catch {
    // The standard's way of saying that there is none. The schema still validates.
    return undefined;
  }
}
