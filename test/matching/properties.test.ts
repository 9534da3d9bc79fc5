import assert from 'node:assert/strict';
import { Router } from 'bothways';
import fc from 'fast-check';
import { compileAutomaton } from '../../src/matching/automaton.js';
import { BUILT_IN_TYPES } from '../../src/pattern/param-types.js';
import { routerOf, SEED } from '../support/routes.js';

/** A kind of segment: its rank, its spelling, and what the reference matcher takes it for. `#` becomes a number. */
const KINDS = [
  ...['a', 'ab', 'b', '1', 'a.b'].map((text) => ({ rank: 0, spelling: text, regex: text.replace('.', '\\.') })),
  { rank: 1, spelling: '{p#}.{q#}', regex: '(?<p#>[^/]+)\\.(?<q#>[^/]+)' },
  { rank: 1, spelling: 'a{p#}', regex: 'a(?<p#>[^/]+)' },
  { rank: 1, spelling: '{p#:slug}-{q#:\\d+}', regex: '(?<p#>[a-z\\d]+(?:-[a-z\\d]+)*)-(?<q#>\\d+)' },
  { rank: 2, spelling: '{p#:\\d+}', regex: '(?<p#>\\d+)' },
  { rank: 2, spelling: '{p#:alphanumeric}', regex: '(?<p#>[a-z\\d]+)' },
  { rank: 3, spelling: '{p#}', regex: '(?<p#>[^/]+)' },
  { rank: 4, spelling: '{*p#}', regex: '(?<p#>.+)' },
];

const spell = (segments, field) => segments.map((kind, index) => `/${kind[field].replaceAll('#', index)}`).join('');

/** Tries every route as a regex, and sorts those that match by their ranks. */
function referenceMatch(table, path: string) {
  const matches = table.flatMap((segments) => {
    const found = new RegExp(`^${spell(segments, 'regex')}$`).exec(path.replace(/\/$/, ''));
    return found
      ? {
          pattern: spell(segments, 'spelling'),
          params: { ...found.groups },
          key: `${segments.map(({ rank }) => rank).join('')}9`,
        }
      : [];
  });
  const [best] = matches.sort((a, b) => a.key.localeCompare(b.key));
  return best ? { pattern: best.pattern, params: best.params } : null;
}

describe('properties of the matcher', () => {
  it('agrees with a slow reference matcher on random tables', () => {
    const route = fc.array(fc.constantFrom(...KINDS), { minLength: 1, maxLength: 4 });
    const tables = fc.uniqueArray(route, {
      maxLength: 25,
      size: 'max',
      selector: (segments) => spell(segments, 'spelling'),
    });
    const segment = fc.constantFrom('a', 'ab', 'abb', 'b', '1', '12', 'a.b', 'a.b.1', 'a-1', 'a-1-2', 'a--1', '-', '');
    const paths = fc.array(
      fc.array(segment, { minLength: 1, maxLength: 5 }).map((all) => `/${all.join('/')}`),
      { minLength: 30, maxLength: 30 },
    );
    let matched = 0;
    fc.assert(
      fc.property(tables, paths, (table, all) => {
        const router = routerOf(table.map((segments) => spell(segments, 'spelling')));
        for (const path of all) {
          const match = router.match('GET', path);
          assert.deepEqual(
            match && { pattern: match.route.pattern, params: match.params },
            referenceMatch(table, path),
            path,
          );
          if (match) matched++;
        }
      }),
      { seed: SEED, numRuns: 400 },
    );
    assert.ok(matched > 3000, `only ${matched} paths matched`);
  });

  const patterns = [
    '/u/{a}/{b}',
    '/{a}.{b}',
    '/é/{a}-x-{b}',
    '/f/{a}/{*b}',
    '/{*a}/b/{*b}',
    '/{a}(.{b})',
    '/o/{?a}/{?b}',
    '/{a}...{b}',
  ];
  const text = fc.oneof(
    fc.string({ unit: 'binary', minLength: 1 }),
    fc.string({ unit: fc.constantFrom(...'./-%xb?#\\ +2F'.split('')), minLength: 1 }),
  );

  for (const pattern of patterns) {
    it(`${pattern} matches its own URI with the same values, after a client has parsed it`, () => {
      const router = new Router();
      const route = router.get(pattern, () => '');
      fc.assert(
        fc.property(text, text, (a, b) => {
          let uri: string;
          try {
            uri = router.uri(route, { a, b });
          } catch (error) {
            assert.match((error as Error).message, /would drop/);
            assert.ok([a, b].some((value) => /(^|\/)\.\.?(\/|$)/.test(value)));
            return;
          }
          const url = new URL(uri, 'http://example.com');
          assert.equal(url.host, 'example.com');
          assert.deepEqual(router.match('GET', url.pathname)?.params, { a, b });
        }),
        { seed: SEED, numRuns: 500 },
      );
    });
  }

  it('throws nothing but a 400, whatever the path', () => {
    const all = [...patterns, '/{n:int}-{s:slug}', '/r/{x:.+}', /^\/(.*)z$/];
    const routers = [routerOf(all), routerOf(all, { caseSensitive: false, trailingSlash: 'strict' })];
    const piece = fc.oneof(
      fc.constantFrom('/', '/', '%', '%2F', '%C3', '%A9', '%ff', '.', '-', 'u', 'f', 'b', 'z', '1', '\ud800', '\0'),
      fc.string({ unit: 'binary', maxLength: 2 }),
    );
    fc.assert(
      fc.property(fc.array(piece, { maxLength: 12 }), (pieces) => {
        for (const router of routers) {
          try {
            router.match('GET', `/${pieces.join('')}`);
          } catch (error) {
            assert.equal((error as { status?: number }).status, 400, String(error));
          }
        }
      }),
      { seed: SEED, numRuns: 5000 },
    );
  });

  it('has an automaton for each built-in type, which takes what its regex takes', () => {
    const sources = [...[...BUILT_IN_TYPES.values()].map(({ source }) => source), '(a|b1)+-?\\d{1,2}', 'a{2,}b*'];
    for (const source of sources) {
      const { next, mayEnd } = compileAutomaton(source)!;
      const regexp = new RegExp(`^(?:${source})$`);
      const values = fc.oneof(fc.stringMatching(regexp), fc.string({ unit: fc.constantFrom(...'ab1.-+_Z'.split('')) }));
      fc.assert(
        fc.property(values, (value) => {
          const state = Buffer.from(value).reduce((from, code) => next[from * 128 + code]!, 1);
          assert.equal(mayEnd[state], regexp.test(value));
        }),
        { seed: SEED, numRuns: 300 },
      );
    }
  });

  it('makes no automaton of a regex that it does not fully understand', () => {
    for (const source of [
      '.',
      '[^a]',
      'a(?=b)',
      '(a)\\1',
      'a+?',
      '\\p{L}',
      'é',
      '\\s',
      '(?:(?:a{99}){99}){99}',
      '[ab]*a[ab]{9}',
    ]) {
      assert.equal(compileAutomaton(source), undefined, source);
    }
  });

  it('gets through paths that would make a backtracking matcher run for years', () => {
    const router = routerOf([
      '/{a}-{b}-{c}-{d}-{e}-{f}.x',
      '/{a:slug}-{b:slug}-{c:slug}-{d:int}',
      '/w/*/a/*/a/*/a/*/a/*/z',
    ]);
    for (const path of [`/${'-'.repeat(16_000)}`, `/${'a-'.repeat(8000)}a`, `/w${'/a'.repeat(8000)}`]) {
      assert.equal(router.match('GET', path), null);
    }
  });
});
