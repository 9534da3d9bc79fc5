import { BUILT_IN_TYPES, type ParamType, regexType } from '../../pattern/param-types.js';
import { optional, type Param, type Part, param, text } from '../../pattern/pattern.js';

/** Hands out the names of the captures of a pattern, from left to right. */
export interface Captures {
  next(): string;
  /** Takes three names, of which the first stands for the other two with a slash between them. */
  joined(): [directory: string, last: string];
}

export interface Placeholder {
  /** Whether the slash before it is part of it, and absent with it. */
  readonly takesSlash?: boolean;
  readonly parts: (captures: Captures) => Part[];
  /** The same for a pattern that only a RegExp can hold. */
  readonly regex: string;
}

type Traits = Partial<Omit<Param, 'kind' | 'name'>>;

const SLASH = text('/');
const ANYTHING: Traits = { spans: true, mayBeEmpty: true };

function capture(regex: string, traits: Traits): Placeholder {
  return { regex: `(${regex})`, parts: (captures) => [param(captures.next(), traits)] };
}

export function typed(type: ParamType): Placeholder {
  return capture(type.source, { type });
}

function optionalSegment({ parts, regex }: Placeholder): Placeholder {
  return { takesSlash: true, regex: `(?:/${regex})?`, parts: (captures) => [optional([SLASH, ...parts(captures)])] };
}

const native = (name: string) => typed(BUILT_IN_TYPES.get(name)!);
const int = typed(regexType(String.raw`\d+`));
const number = typed(regexType(String.raw`[+-]?\d+(?:\.\d+)?`));
const string = capture('[^/]+?', { split: 'first' });
const float = typed(regexType(String.raw`[+-]?\d+\.\d+`));
const MAY_BE_ABSENT = { int, integer: int, string, number, double: number, float };

export const BASE = optionalSegment({ regex: '.*', parts: () => [param(undefined, ANYTHING)] });

// Here and in `path`, two parameters say what one with a regex would. That one would outrank other wildcards, and the
// matcher could not promise linear time for it.
export const ROOT_PLACEHOLDER = optionalSegment({
  regex: '[^/].*',
  parts: () => [param(undefined), param(undefined, ANYTHING)],
});

/** What `{name}` stands for. */
export const BRACED = capture('.*?', { ...ANYTHING, split: 'first' });

export const PLACEHOLDERS: ReadonlyMap<string, Placeholder> = new Map([
  ...Object.entries<Placeholder>({
    ...MAY_BE_ABSENT,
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
  ...Object.entries(MAY_BE_ABSENT).map(([name, placeholder]) => [`?${name}`, optionalSegment(placeholder)] as const),
]);
