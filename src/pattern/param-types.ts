import { aFunction, type Rule, rule, shape } from '../common/options.js';

/** What the value of a parameter must look like, and what it becomes. */
export interface ParamType {
  /** The name of the type, or the regex as it was written. */
  readonly name: string;
  /** Matches a whole decoded value. */
  readonly regexp: RegExp;
  /** The regex without its anchors. */
  readonly source: string;
  /** Whether `parse` may refuse a value that the regex takes. */
  readonly refuses: boolean;
  /** Checks and converts a decoded value; `undefined` refuses it. */
  readonly parse: (value: string) => unknown;
  readonly format: ((value: unknown) => string) | undefined;
}

/**
 * A parameter type of your own, for the router's `types` option.
 *
 * @example
 * new Router({ types: { icao: /[A-Z]{4}/, day: { pattern: /\d{4}-\d\d-\d\d/, parse: (text) => new Date(text) } } });
 */
export type ParamTypeDefinition =
  | RegExp
  | {
      /** Must match the whole value. */
      pattern: RegExp;
      /** Converts the value. Return `undefined` to refuse it. */
      parse?(this: void, text: string): unknown;
      /** Writes a converted value back, for URIs. */
      format?(this: void, value: unknown): string;
    };

/** What each named type converts to. Add your own types to it by declaration merging. */
export interface ParamTypes {
  int: number;
  number: number;
  bool: boolean;
  uuid: string;
  slug: string;
  alpha: string;
  alphanumeric: string;
  username: string;
  version: string;
}

export type ParamTypeTable = ReadonlyMap<string, ParamType>;

export function defineType(name: string, definition: ParamTypeDefinition, refuses?: boolean): ParamType {
  const { pattern, ...conversions } = definition instanceof RegExp ? { pattern: definition } : definition;
  const { parse, format } = conversions;
  const regexp = new RegExp(`^(?:${pattern.source})$`, pattern.flags.replace(/[gmy]/g, ''));
  return {
    name,
    regexp,
    source: pattern.source,
    refuses: refuses ?? parse !== undefined,
    parse: (value) => (regexp.test(value) ? (parse ? parse(value) : value) : undefined),
    format,
  };
}

/** The type for a regex written in a pattern. Throws a SyntaxError if it is not one. */
export function regexType(source: string): ParamType {
  try {
    return defineType(source, new RegExp(source, 'su'));
  } catch {
    // Unicode mode refuses harmless escapes such as \- and \_, which people do write.
    return defineType(source, new RegExp(source, 's'));
  }
}

const safeInteger = (value: string) => (Number.isSafeInteger(Number(value)) ? Number(value) : undefined);

const DEFINITIONS: Record<string, ParamTypeDefinition> = {
  int: { pattern: /\d{1,16}/, parse: safeInteger },
  number: { pattern: /[+-]?\d{1,21}(?:\.\d+)?/, parse: Number },
  bool: { pattern: /true|false|1|0/, parse: (value) => value === 'true' || value === '1' },
  uuid: /[\da-fA-F]{8}(?:-[\da-fA-F]{4}){3}-[\da-fA-F]{12}/,
  slug: /[a-z\d]+(?:-[a-z\d]+)*/,
  alpha: /[a-zA-Z]+/,
  alphanumeric: /[a-zA-Z\d]+/,
  username: /[\w.-]+/,
  version: /\d+(?:\.\d+)+/,
};

export const BUILT_IN_TYPES: ParamTypeTable = new Map(
  Object.entries(DEFINITIONS).map(([name, definition]) => [name, defineType(name, definition, name === 'int')]),
);

/** Whether a type is one of ours, and not the app's own under the same name. */
export function isBuiltIn({ name, source }: ParamType): boolean {
  return BUILT_IN_TYPES.get(name)?.source === source;
}

export function typeTable(own: Readonly<Record<string, ParamTypeDefinition>> = {}): ParamTypeTable {
  const types = Object.entries(own).map(([name, definition]) => [name, defineType(name, definition)] as const);
  return new Map([...BUILT_IN_TYPES, ...types]);
}

const aRegExp = rule('a RegExp', (value) => value instanceof RegExp);
const withConversions = shape({ pattern: aRegExp, parse: aFunction, format: aFunction });

export const aTypeDefinition: Rule = (value, path) => {
  if (value instanceof RegExp) return;
  withConversions(value, path);
  aRegExp((value as { pattern?: unknown }).pattern, `${path}.pattern`);
};
