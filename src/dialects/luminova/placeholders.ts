import { BUILT_IN_TYPES, type ParamType, regexType } from '../../pattern/param-types.js';
import { optional, type Param, type Part, param, text } from '../../pattern/pattern.js';

/** Allocates the names (`'0'`, `'1'` and so on) of a pattern's captures, from left to right. */
export interface CaptureNamer {
  next(): string;
  /** Allocates three names for `(:path)` and returns the last two. The first is for the two joined with a slash. */
  joined(): [directory: string, last: string];
}

export interface Placeholder {
  /** Whether the placeholder includes the preceding slash, so that the slash is optional along with it. */
  readonly includesSlash?: boolean;
  /** Builds the native pattern parts for the placeholder. */
  readonly parts: (captures: CaptureNamer) => Part[];
  /** The equivalent regex source, used when the pattern has to fall back to a RegExp. */
  readonly regex: string;
}

type ParamOptions = Partial<Omit<Param, 'kind' | 'name'>>;

const SLASH = text('/');
const ANYTHING: ParamOptions = { spans: true, mayBeEmpty: true };

function capture(regex: string, options: ParamOptions): Placeholder {
  return { regex: `(${regex})`, parts: (captures) => [param(captures.next(), options)] };
}

export function typedPlaceholder(type: ParamType): Placeholder {
  return capture(type.source, { type });
}

function optionalSegment({ parts, regex }: Placeholder): Placeholder {
  return { includesSlash: true, regex: `(?:/${regex})?`, parts: (captures) => [optional([SLASH, ...parts(captures)])] };
}

const native = (name: string) => typedPlaceholder(BUILT_IN_TYPES.get(name)!);
const int = typedPlaceholder(regexType(String.raw`\d+`));
const number = typedPlaceholder(regexType(String.raw`[+-]?\d+(?:\.\d+)?`));
const string = capture('[^/]+?', { split: 'first' });
const float = typedPlaceholder(regexType(String.raw`[+-]?\d+\.\d+`));
const WITH_OPTIONAL_FORM = { int, integer: int, string, number, double: number, float };

export const BASE = optionalSegment({ regex: '.*', parts: () => [param(undefined, ANYTHING)] });

// `(:root)` and `(:path)` each use two untyped params instead of one param with a regex. A regex param would take
// precedence over other wildcards, and the matcher could not guarantee linear time for it.
export const ROOT_PLACEHOLDER = optionalSegment({
  regex: '[^/].*',
  parts: () => [param(undefined), param(undefined, ANYTHING)],
});

/** The placeholder for `{name}`, which matches any text, including slashes. */
export const BRACED = capture('.*?', { ...ANYTHING, split: 'first' });

export const PLACEHOLDERS: ReadonlyMap<string, Placeholder> = new Map([
  ...Object.entries<Placeholder>({
    ...WITH_OPTIONAL_FORM,
    base: BASE,
    root: ROOT_PLACEHOLDER,
    any: capture('.*', ANYTHING),
    mixed: capture('[^/]*?', { split: 'first', mayBeEmpty: true }),
    optional: optionalSegment(capture('[^/]+', {})),
    alphabet: native('alpha'),
    alphanumeric: native('alphanumeric'),
    username: native('username'),
    version: native('version'),
    uuid: native('uuid'),
    path: {
      regex: '((.+)/([^/]+))',
      parts(captures) {
        const [directory, last] = captures.joined();
        return [param(directory, { spans: true }), SLASH, param(last)];
      },
    },
  }),
  ...Object.entries(WITH_OPTIONAL_FORM).map(
    ([name, placeholder]) => [`?${name}`, optionalSegment(placeholder)] as const,
  ),
]);
