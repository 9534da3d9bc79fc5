import fc from 'fast-check';

// Random route tables for the hosts' own routers, as plain data, so that each can be built twice.

const WORDS = ['a', 'b', 'ab', 'A', 'a.b', 'é'];

/** Segments that every version of path-to-regexp reads, and those that only the old or the new syntax has. */
const SEGMENTS = {
  both: [...WORDS, ...WORDS, ':p', ':p', ':q', 'a:p', ':p.:q', ''],
  old: [':p?', ':p(\\d+)', ':p?b', ':p*', ':p+', '*', '(.*)', '(a|b)', 'a?b', '?a', 'a+', 'a|/b', '(a/b)', '{0}a'],
  new: ['*rest', '{:p}', 'a{.:q}', 'a{/:q}', '{a/}b', 'a*rest', '\\:p', ':"p/q"'],
};

const REGEXPS = [
  /^\/a\/b$/,
  /a/,
  /^\/a|b$/,
  /^\/a\/?b/i,
  /^\/(?:a|b)\/(\w+)$/,
  /^\/a(?:\/b)*$/,
  /^\/([^/]+)\/b/,
  /^\/\x61$/,
];

export const METHODS = ['get', 'post', 'put'];

export const aUrl = fc
  .tuple(
    fc.array(fc.constantFrom(...WORDS.map(encodeURI), 'a', 'b', 'B', '1', '%61', '%E0', 'aab', ':p', ''), {
      maxLength: 4,
    }),
    fc.constantFrom('', '', '', '/', '?x=/a'),
  )
  .map(([segments, end]) => `/${segments.join('/')}${end}`);

export function tablesFor(syntax: 'old' | 'new') {
  const segment = fc.oneof(
    { weight: 5, arbitrary: fc.constantFrom(...SEGMENTS.both) },
    fc.constantFrom(...SEGMENTS[syntax]),
  );
  const text = fc.array(segment, { maxLength: 3 }).map((segments) => `/${segments.join('/')}`);
  const path = fc.oneof({ weight: 12, arbitrary: text }, fc.constantFrom(...REGEXPS), fc.tuple(text, text));
  const options = fc.record({ strict: fc.boolean(), sensitive: fc.boolean(), mergeParams: fc.boolean() });
  const edit = fc.record({
    kind: fc.constantFrom('add', 'add', 'delete', 'swap', 'reverse', 'replace', 'prepend', 'filter', 'prefix'),
    at: fc.nat(),
    to: fc.nat(),
    path,
  });
  const action = fc.oneof(
    { weight: 8, arbitrary: fc.constantFrom('next', 'next', 'later', 'send') },
    { weight: 2, arbitrary: fc.constantFrom('route', 'router', 'throw') },
    fc.record({ rewrite: aUrl }),
    fc.record({ edit }),
  );
  const { table } = fc.letrec((tie) => ({
    layer: fc.oneof(
      { maxDepth: 2 },
      { weight: 10, arbitrary: fc.record({ kind: fc.constantFrom(...METHODS, 'get', 'all'), path, action }) },
      {
        weight: 3,
        arbitrary: fc.record({ kind: fc.constantFrom('use', 'use', 'catch'), path: fc.option(path), action }),
      },
      fc.record({ kind: fc.constant('param'), action }),
      { weight: 2, arbitrary: fc.record({ kind: fc.constant('nest'), path: text, table: tie('table') }) },
    ),
    table: fc.record({ options, layers: fc.array(tie('layer'), { minLength: 3, maxLength: 14, size: 'max' }) }),
  }));
  const request = fc.record({
    method: fc.constantFrom('GET', 'GET', 'POST', 'HEAD', 'OPTIONS'),
    url: fc.oneof({ weight: 30, arbitrary: aUrl }, fc.constantFrom('*', '/a#b', 'http://localhost/a/b')),
    edit: fc.option(edit, { freq: 2 }),
  });
  return fc.record({ table, requests: fc.array(request, { minLength: 30, maxLength: 30 }) });
}

/** Changes a router after it has served requests, mostly by editing its stack in place. */
export function applyEdit(router, { kind, at, to, path }, handler): void {
  const { stack } = router;
  // Counted from the end, where the random layers are.
  const [first, second] = [at, to].map((n) => stack.length - 1 - (n % Math.min(stack.length, 12)));
  if (kind === 'add' || kind === 'prepend' || kind === 'replace') {
    const { length } = stack;
    unlessRefused(() => router.get(path, handler));
    if (stack.length === length || length === 0) return;
    if (kind === 'prepend') stack.unshift(stack.pop());
    if (kind === 'replace') stack[first] = stack.pop();
  } else if (stack.length === 0) return;
  else if (kind === 'delete') stack.splice(first, 1);
  else if (kind === 'swap') [stack[first], stack[second]] = [stack[second], stack[first]];
  else if (kind === 'reverse') stack.reverse();
  else if (kind === 'filter') router.stack = stack.filter((_, index) => index !== first);
  else if (to % 4 === 0) unlessRefused(() => router.prefix?.('/a'));
}

/** Some random paths are not valid in a given version. Both copies of the table then lack the layer. */
export function unlessRefused(declare: () => unknown): void {
  try {
    declare();
  } catch {}
}
