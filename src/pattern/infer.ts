import type { ParamTypes } from './param-types.js';

// A type-level copy of the parser in parse.ts. It scans a pattern character by character and collects a union of
// `InferredParam` entries. It can assume that the pattern is valid, because the runtime parser throws otherwise.

type InferredParam<Name = string, Value = unknown, Optional = boolean> = {
  name: Name;
  value: Value;
  optional: Optional;
};

type Characters<Text, Seen = never> = Text extends `${infer Head}${infer Rest}` ? Characters<Rest, Seen | Head> : Seen;
type Letter = Characters<'abcdefghijklmnopqrstuvwxyz'>;
type NameCharacter = Letter | Uppercase<Letter> | Characters<'0123456789_'>;

/** Splits off a leading name: `'id.json'` gives `['id', '.json']`. */
type TakeName<Text, Name extends string = ''> = Text extends `${infer Head extends NameCharacter}${infer Rest}`
  ? TakeName<Rest, `${Name}${Head}`>
  : [Name, Text];

/** Splits at the brace that closes a parameter, skipping nested braces in a regex such as `\d{4}`. */
type TakeBraced<Text, Body extends string = '', Depth extends 0[] = []> = Text extends `${infer Head}${infer Rest}`
  ? Head extends '}'
    ? Depth extends [0, ...infer Outer extends 0[]]
      ? TakeBraced<Rest, `${Body}}`, Outer>
      : [Body, Rest]
    : TakeBraced<Rest, `${Body}${Head}`, Head extends '{' ? [0, ...Depth] : Depth>
  : [Body, ''];

type Braced<Body, Optional> = Body extends `?${infer Rest}`
  ? Braced<Rest, true>
  : Body extends `*${infer Rest}`
    ? Braced<Rest, Optional>
    : Body extends `${infer Name}:${infer Type}`
      ? InferredParam<Name, Type extends keyof ParamTypes ? ParamTypes[Type] : string, Optional>
      : InferredParam<Body, string, Optional>;

type InSection<Sections> = Sections extends [] ? false : true;

/** Adds a wildcard to the collected parameters. A second unnamed wildcard turns the `*` parameter into an array. */
type AddWildcard<All, Name, Optional> = Name extends ''
  ? '*' extends (All extends InferredParam<infer Known> ? Known : never)
    ? Exclude<All, InferredParam<'*'>> | InferredParam<'*', string[], false>
    : All | InferredParam<'*', string, Optional>
  : All | InferredParam<Name, string, Optional>;

/**
 * The main loop. `All` accumulates the parameters, the length of `Sections` is the nesting depth of optional sections,
 * and `Colons` is true if the current segment starts with a colon.
 */
type Scan<Text, All = never, Sections extends 0[] = [], Colons = false> = Text extends `${infer Head}${infer Rest}`
  ? Head extends '/'
    ? Scan<Rest, All, Sections, Rest extends `:${string}` ? true : false>
    : Head extends '{'
      ? Scan<TakeBraced<Rest>[1], All | Braced<TakeBraced<Rest>[0], InSection<Sections>>, Sections, Colons>
      : [Head, Colons] extends [':', true]
        ? Scan<TakeName<Rest>[1], All | InferredParam<TakeName<Rest>[0], string, InSection<Sections>>, Sections, true>
        : Head extends '*'
          ? Scan<TakeName<Rest>[1], AddWildcard<All, TakeName<Rest>[0], InSection<Sections>>, Sections, Colons>
          : Head extends '('
            ? Scan<Rest, All, [0, ...Sections], Colons>
            : Head extends ')'
              ? Scan<Rest, All, Sections extends [0, ...infer Outer extends 0[]] ? Outer : [], Colons>
              : Scan<
                  Head extends '\\' ? (Rest extends `${string}${infer After}` ? After : '') : Rest,
                  All,
                  Sections,
                  Colons
                >
  : All;

/** Flattens an intersection, so that editors and error messages show it as one object type. */
export type Flatten<T> = { [Key in keyof T]: T[Key] } & {};

type Collect<All extends InferredParam> = Flatten<
  { [Entry in All as Entry['optional'] extends true ? never : Entry['name']]: Entry['value'] } & {
    [Entry in All as Entry['optional'] extends true ? Entry['name'] : never]?: Entry['value'];
  }
>;

/**
 * Infers the type of `request.params` from a route pattern. A RegExp or a non-literal `string` gives
 * `Record<string, string | undefined>`.
 *
 * @example
 * type Params = ParamsOf<'/flights/{id:int}/{?leg}'>; // { id: number; leg?: string }
 */
export type ParamsOf<Pattern extends string | RegExp> = Pattern extends string
  ? string extends Pattern
    ? Record<string, string | undefined>
    : Collect<Extract<Scan<Pattern>, InferredParam>>
  : Record<string, string | undefined>;
