/** Node's own limit on the head of a request. */
const LENGTH = 16_384;

/**
 * Kinds of pattern that have no regex of a user's, each with a path that it must match. A hostile path starts with
 * `/p/`, as the patterns do, so that it gets past the literal text.
 */
export const CASES = {
  native: [
    { pattern: '/p/{a}', example: '/p/a' },
    { pattern: '/p/{a}/{?b}/{?c}/{?d}', example: '/p/a/b' },
    ...Object.entries({
      int: '1',
      number: '1.5',
      bool: 'true',
      uuid: 'afb275ed-f4a3-49ab-9f2f-1adff12c674f',
      slug: 'a-b',
      alpha: 'a',
      alphanumeric: 'a1',
      username: 'a.b',
      version: '1.2.3',
    }).map(([type, value]) => ({ pattern: `/p/{a:${type}}`, example: `/p/${value}` })),
    { pattern: '/p/{a}.{b}', example: '/p/a.b' },
    { pattern: '/p/{a}-{b}-{c}-{d}-{e}.x', example: '/p/a-b-c-d-e.x' },
    { pattern: '/p/{a}aaaaaaab{b}', example: '/p/xaaaaaaabx' },
    { pattern: '/p/{a:int}-{b}', example: '/p/1-a' },
    { pattern: '/p/{a}{b:int}', example: '/p/a1' },
    { pattern: '/p/{a}1{b:int}1{c}.x', example: '/p/a121c.x' },
    { pattern: '/p/{a:slug}-{b:slug}-{c:int}', example: '/p/a-b-1' },
    { pattern: '/p/{a:version}.{b:number}.{c:alpha}', example: '/p/1.2.3.4.a' },
    { pattern: '/p/{a:username}.{b:username}-{c:alphanumeric}', example: '/p/a.b-c' },
    { pattern: '/p/{a}-{b:uuid}-{c}', example: '/p/a-afb275ed-f4a3-49ab-9f2f-1adff12c674f-c' },
    { pattern: '/p/{*a}', example: '/p/a/b' },
    { pattern: '/p/{*a}.x', example: '/p/a/b.x' },
    { pattern: '/p/*/a/*/a/*/a/*/x', example: '/p/1/a/2/a/3/a/4/x' },
    { pattern: '/p/{*a}/{b:int}/{*c}/{d}-{e}/x', example: '/p/a/1/c/d-e/x' },
    { pattern: '/p/{a}(-{b})(.{c})(/{d})(/{e}.x)', example: '/p/a-b.c/d' },
    { pattern: '/p/{a}-{b}/café', example: '/p/a-b/caf%C3%A9' },
    { pattern: '/p/{*a}/{b}-{c}.X', example: '/P/a/b-c.x', options: { caseSensitive: false } },
  ],
  'Fat-Free': [
    { pattern: '/p/*/@a-@b/*/x', example: '/p/1/a-b/2/x' },
    { pattern: '/p/*a*a*a*x', example: '/p/1a2a3a4x' },
  ],
  Luminova: [
    { pattern: '/p/(:any)/(:mixed)-(:string)/(:any)/x', example: '/p/a/b-c/d/x' },
    { pattern: '/p/(:path)/(:number)/{a}-{b}/x', example: '/p/a/b/1/c-d/x' },
  ],
  Flow: [
    { pattern: 'p/{a}-{b}-{c}.{d}/x', example: '/p/a-b-c.d/x' },
    { pattern: 'p/{a}(/{b}-{c}.x)', example: '/p/a/b-c.x', defaults: { b: 'b', c: 'c' } },
  ],
};

const UNITS = ['a', 'A', '1', '0', '-', '.', '/', 'a-', 'a.', 'a/', '1-', '1.', '1/', 'a-a/', 'a.a-', '1/a-a/', 'a1'];
const ESCAPES = ['%', '%41', '%31', '%2F', '%c3%a9', '%41-', '%F0%9F%9B%AB.'];
/** Endings that let a pattern match at the last moment, or fail at it. */
const ENDINGS = ['', '!', '/!', '.x', '/x', '-1', '%'];

export const hostilePaths = [...UNITS, ...ESCAPES].flatMap((unit) =>
  ENDINGS.map((ending) => ({
    label: `${unit}${unit}…${ending}`,
    path: `/p/${unit.repeat(Math.floor((LENGTH - 3 - ending.length) / unit.length))}${ending}`,
  })),
);
