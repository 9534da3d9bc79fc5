import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';

export type JsonSchema = Readonly<Record<string, unknown>>;

/** Options that stop each library from throwing on what JSON Schema cannot express, such as dates or custom rules. */
const LENIENT_OPTIONS: Readonly<Record<string, Record<string, unknown>>> = {
  zod: { unrepresentable: 'any' },
  valibot: { errorMode: 'ignore' },
  arktype: { fallback: ({ base }: { base: unknown }) => base },
};

/** Returns the JSON Schema (draft 2020-12) of a schema's input or output, or `undefined` if it is unavailable. */
export function jsonSchemaOf(
  schema: StandardSchemaV1,
  side: 'input' | 'output' = 'input',
  optionsByVendor: typeof LENIENT_OPTIONS = {},
): JsonSchema | undefined {
  const { vendor, jsonSchema } = schema['~standard'] as StandardSchemaV1.Props & Partial<StandardJSONSchemaV1.Props>;
  try {
    return jsonSchema?.[side]({
      target: 'draft-2020-12',
      libraryOptions: { ...LENIENT_OPTIONS[vendor], ...optionsByVendor[vendor] },
    });
  } catch {
    // Throwing is how Standard JSON Schema signals an unsupported conversion. The schema can still validate.
    return undefined;
  }
}
