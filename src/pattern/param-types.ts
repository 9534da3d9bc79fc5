import { aFunction, type Rule, rule, shape } from '../common/options.js';

/** A compiled parameter type, which validates a parameter's value and converts it. */
export interface ParamType {
  /** The type's name or, for an inline constraint, the regex as written in the pattern. */
  readonly name: string;
  /** An anchored regex, tested against the percent-decoded value. */
  readonly regexp: RegExp;
  /** The source of `regexp`, without the anchors. */
  readonly source: string;
  /** Whether `parse` can reject a value that `regexp` matches. */
  readonly canReject: boolean;
  /** Validates and converts a percent-decoded value. Returns `undefined` if the value is invalid. */
  readonly parse: (value: string) => unknown;
  readonly format: ((value: unknown) => string) | undefined;
}

/**
 * A custom parameter type for the router's `types` option: either a RegExp that must match the whole value, or an
 * object that also converts the value. Add the converted type to {@link ParamTypes} to type `request.params`.
 *
 * @example
 * const router = new Router({
 *   types: {
 *     icao: /[A-Z]{4}/,
 *     hex: { pattern: /[\da-f]{1,6}/, parse: (text) => parseInt(text, 16), format: (n: number) => n.toString(16) },
 *   },
 * });
 * router.get('/airports/{code:icao}', (request) => request.params.code);
 */
export type ParamTypeDefinition =
  | RegExp
  | {
      /** Must match the whole percent-decoded value, so it needs no anchors. The flags g, m and y are ignored. */
      pattern: RegExp;
      /**
       * Converts the matched text to the value in `request.params`. Return `undefined` to reject the text, so that the
       * route does not match. By default the value stays a string.
       */
      parse?(this: void, text: string): unknown;
      /**
       * Converts a value back to text when a URI is generated. It is not called for strings. By default the value is
       * written as it would be for an untyped parameter.
       */
      format?(this: void, value: unknown): string;
    };

/**
 * Maps each parameter type's name to the type of its value in `request.params`. Add custom types by declaration
 * merging. A type that is not listed here is inferred as `string`.
 *
 * @example
 * declare module 'bothways' {
 *   interface ParamTypes {
 *     hex: number;
 *   }
 * }
 */
export interface ParamTypes {
  /** An unsigned safe integer of up to 16 digits. */
  int: number;
  /** A decimal number with an optional sign and fraction, and no exponent. */
  number: number;
  /** `true`, `false`, `1` or `0`. */
  bool: boolean;
  /** Hex digits in groups of 8-4-4-4-12, in either case. */
  uuid: string;
  /** Lowercase ASCII letters and digits, joined by single hyphens. */
  slug: string;
  /** ASCII letters. */
  alpha: string;
  /** ASCII letters and digits. */
  alphanumeric: string;
  /** ASCII letters, digits, `.`, `_` and `-`. */
  username: string;
  /** Two or more numbers joined by dots, such as `1.2.3`. */
  version: string;
}

export type ParamTypeTable = ReadonlyMap<string, ParamType>;

export function defineType(name: string, definition: ParamTypeDefinition, canReject?: boolean): ParamType {
  const { pattern, ...conversions } = definition instanceof RegExp ? { pattern: definition } : definition;
  const { parse, format } = conversions;
  const regexp = new RegExp(`^(?:${pattern.source})$`, pattern.flags.replace(/[gmy]/g, ''));
  return {
    name,
    regexp,
    source: pattern.source,
    canReject: canReject ?? parse !== undefined,
    parse: (value) => (regexp.test(value) ? (parse ? parse(value) : value) : undefined),
    format,
  };
}

/** Creates the type for an inline regex constraint. Throws a SyntaxError if `source` is not a valid regex. */
export function regexType(source: string): ParamType {
  try {
    return defineType(source, new RegExp(source, 'su'));
  } catch {
    // Retry without the u flag, which rejects harmless and common escapes such as \- and \_.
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

/** Whether a type is built in. An app's own type that reuses a built-in name with another regex is not. */
export function isBuiltIn({ name, source }: ParamType): boolean {
  return BUILT_IN_TYPES.get(name)?.source === source;
}

export function typeTable(custom: Readonly<Record<string, ParamTypeDefinition>> = {}): ParamTypeTable {
  const types = Object.entries(custom).map(([name, definition]) => [name, defineType(name, definition)] as const);
  return new Map([...BUILT_IN_TYPES, ...types]);
}

const aRegExp = rule('a RegExp', (value) => value instanceof RegExp);
const withConversions = shape({ pattern: aRegExp, parse: aFunction, format: aFunction });

export const aTypeDefinition: Rule = (value, path) => {
  if (value instanceof RegExp) return;
  withConversions(value, path);
  aRegExp((value as { pattern?: unknown }).pattern, `${path}.pattern`);
};
