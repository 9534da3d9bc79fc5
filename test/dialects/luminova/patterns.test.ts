import assert from 'node:assert/strict';
import { BothwaysError, Router } from 'bothways';
import { luminova } from 'bothways/luminova';
import fc from 'fast-check';
import { onEveryHost, serve } from '../../support/hosts.js';
import { mixOf, orOurError, SEEDED } from '../shared/fuzzing.js';

const UUID = '123E4567-e89b-02d3-a456-426614174000';
const captures = (request) => Object.values(request.params);

/** For each pattern, the captures of some paths. `null` is a 404. */
const CASES: Record<string, Record<string, string[] | null>> = {
  '/(:base)': { '': [], '/': [], '/a/b': [], '//a': [], x: null },
  '/(:root)': { '': [], '/': [], '/a': [], '/a/b': [], '//a': null },
  '/(:any)': { '/a/b': ['a/b'], '/': [''] },
  '/(:int)/(:integer)': { '/007/1': ['007', '1'], '/-1/1': null },
  '/(:string)-(:string)': { '/a-b-c%20d': ['a', 'b-c d'], '/a-': null, '/a-b/c': null },
  '/x(:mixed)': { '/x': [''], '/xy': ['y'], '/xy/z': null },
  '/(:optional)': { '': [], '/a': ['a'], '/a/b': null },
  '/(:alphabet)': { '/aB': ['aB'], '/a1': null },
  '/(:alphanumeric)': { '/a1': ['a1'], '/a-1': null },
  '/(:username)': { '/a.b_c-1': ['a.b_c-1'], '/a+b': null },
  '/(:number)/(:double)': { '/-1/+2.5': ['-1', '+2.5'], '/1./1': null },
  '/(:float)': { '/-1.5': ['-1.5'], '/1': null },
  '/(:version)': { '/1.10.0': ['1.10.0'], '/1': null },
  '/(:path)/n/(:int)': { '/a/b/c.txt/n/1': ['a/b/c.txt', 'a/b', 'c.txt', '1'], '/a/n/1': null },
  '/(:uuid)': { [`/${UUID}`]: [UUID], '/123': null },
  '/(:?int)/(:?string)': { '': [], '/1': ['1'], '/1/a': ['1', 'a'], '/a/1': null },
  '/(:?integer)/a/(:?number)/b/(:?double)/c/(:?float)': { '/a/b/c': [], '/1/a/2/b/3/c/4.5': ['1', '2', '3', '4.5'] },
  '/{name}': { '/a/b': ['a/b'] },
  '/([0-9])': { '/1': ['1'], '/12': null },
  '/([a-zA-Z0-9-]+)': { '/a-1': ['a-1'], '/a_1': null },
  '/([a-z/]+)/(en|de)': { '/a/b/de': ['a/b', 'de'], '/a/fr': null },
  '/(?P<year>\\d{4}) - (\\p{L}+)': { '/2024-%C3%A9': ['2024', 'é'] },
  '/.*': { '/': [], '/a/b': [] },
  '/feed.xml': { '/feed.xml': [], '/feed-xml': null },
  '/posts?(/\\d+)?(?:/page/(:int))?/?': { '/post': [], '/posts/1/page/2': ['1', '2'], '/posts/x': null },
  '/v\\d+/(?:a|b)': { '/v12/b': [], '/v/b': null },
  '/(\\d+(px|em))/(:any)': { '/12em/a/b': ['12em', 'em', 'a/b'], '/12/a': null },
  '/é/(?!new)(:string)': { '/%C3%A9/old': ['old'], '/%C3%A9/new': null },
  '/a|/b': { '/a': [], '/b': [], '/c': null },
  'bare/': { '/bare': [] },
};

onEveryHost('Luminova patterns', (host) => {
  for (const [pattern, paths] of Object.entries(CASES)) {
    it(`match ${pattern}`, async () => {
      const router = new host.Router();
      luminova(router).bind('/in', (inner) => inner.get(pattern, captures));
      const { http } = await serve(host, router);
      for (const [path, expected] of Object.entries(paths)) {
        const { status, body } = await http.get(`/in${path}`);
        assert.deepEqual([path, status === 404 ? null : body], [path, expected]);
      }
    });
  }
});

describe('a Luminova pattern', () => {
  it('follows the precedence of native ones, whatever the order', () => {
    const router = new Router();
    const patterns = ['/(:root)', '/a/(:any)', '/a/(:any)/edit', '/a/([^/]+)', '/a/([0-9]+)', '/a/new', '/'];
    for (const pattern of patterns) luminova(router).get(pattern, captures);
    const winners = ['/b', '/a/b/c', '/a/b/c/edit', '/a/b', '/a/1', '/a/new', '/'].map(
      (path) => router.match('GET', path)?.route.pattern,
    );
    assert.deepEqual(winners, patterns);
  });

  it('has a URI, with its captures by number', () => {
    const router = new Router();
    const route = luminova(router).get('/user/([0-9]+)/(:optional)', captures, { name: 'user' });
    assert.equal(router.uri(route, { 0: 7 }), '/user/7');
    assert.equal(router.uri('user', { 0: 7, 1: 'a b' }), '/user/7/a%20b');
    assert.throws(() => router.uri(route, { 0: 'x' }), { code: 'E_URI_VALUE' });
  });

  it('may use placeholders of its own, and the types of the router', () => {
    const router = new Router({ types: { even: { pattern: /\d*[02468]/, parse: Number } } });
    const l = luminova(router);
    l.pattern('icao', /^[A-Z]{4}$/);
    l.pattern('int', '(\\d{2})');
    l.pattern('lang', 'en|de', false);
    l.get('/(:lang)/(:icao)/(:int)/(:even)', captures);
    assert.deepEqual(router.match('GET', '/de/ELLX/24/6')?.params, { 0: 'ELLX', 1: '24', 2: 6 });
    assert.equal(router.match('GET', '/de/ELLX/245/6'), null);
    assert.throws(() => l.pattern('root', '.*'), /reserved/);
    assert.throws(() => l.pattern('word', /[a-z]/i), /flag i/);
  });

  it('gets through a long path that nearly matches several built-in placeholders', () => {
    const router = new Router();
    const l = luminova(router);
    l.get('/(:path)/(:any)/(:path)/(:root)/end', captures);
    l.get('/(:version)(:number)(:username)(:string)(:mixed)!', captures);
    assert.equal(router.match('GET', '/1'.repeat(8000)), null);
    assert.equal(router.match('GET', `/${'1.'.repeat(8000)}`), null);
  });

  for (const [pattern, message] of Object.entries({
    '/user/(:itn)': /Did you mean "int"\?\n {2}\/user\/\(:itn\)\n {8}\^/,
    '/user/:id': /Write \(:string\) or \(:int\)/,
    '/user/{id:int}': /Braces hold/,
    '/user/([0-9]': /never closed/,
    '/user/[0-9': /never closed/,
    '/user)': /closes nothing/,
    '/user/([9-0])': /Correct the regex/,
    '/user/([[:alpha:]]+)': /POSIX/,
    '/user/(\\h)': /does not have this escape/,
    '/user/(?i)a': /kind of group/,
    '/user/*': /Write \(:any\)/,
    '*': /nothing to repeat/,
  })) {
    it(`is refused as ${pattern}, with the place and the remedy`, () => {
      const declare = () => luminova(new Router()).get(pattern, captures);
      assert.throws(declare, { code: 'E_PATTERN_SYNTAX', message });
      assert.throws(declare, /patterns\.test\.ts:\d+/);
    });
  }

  it('is a route or an error of ours, whatever the text', () => {
    const text = mixOf(
      '/',
      '/',
      'a',
      '(:int)',
      '(:root)',
      '(:path)',
      '(:?int)',
      '(',
      ')',
      '(?:',
      '(?!',
      '[a/]',
      '[',
      '\\',
      '\\1',
      '?',
      '*',
      '+',
      '|',
      '.',
      '{2}',
      '{a}',
      '^',
      '$',
      '%',
      'é',
    );
    let declared = 0;
    const property = fc.property(text, text, (prefix, pattern) => {
      const router = new Router();
      const declare = (inner) => inner.get(pattern, captures);
      orOurError(() => luminova(router).bind(prefix, { exclude: ['x'] }, declare));
      if (!(orOurError(() => declare(luminova(router))) instanceof BothwaysError)) declared++;
      router.match('GET', '/a/1/a');
    });
    fc.assert(property, SEEDED);
    assert.ok(declared > 100);
  });

  it('matches the same paths as its regex, with the same captures', () => {
    const piece = fc.constantFrom(
      'a',
      'b?',
      '(\\d+)',
      '([ab]+)',
      '(a|1b)',
      '([ab/]+1)',
      '(?:a|b)',
      '\\d',
      '(a(b)?)',
      '(?:-(\\d))?',
      '([^/]+)',
    );
    const segment = fc.array(piece, { minLength: 1, maxLength: 2 }).map((pieces) => `/x${pieces.join('')}`);
    const pattern = fc.array(segment, { minLength: 1, maxLength: 2 }).map((segments) => segments.join(''));
    const paths = fc.array(fc.stringMatching(/^(?:\/x[ab1-]{0,3}){1,2}$/), { minLength: 10, maxLength: 10 });
    const property = fc.property(pattern, paths, (source, tried) => {
      const router = new Router();
      luminova(router).get(source, captures);
      for (const path of tried) {
        const found = new RegExp(`^${source}$`).exec(path);
        const match = router.match('GET', path);
        assert.equal(match !== null, found !== null, path);
        if (match && !source.includes('?')) assert.deepEqual(captures(match), found!.slice(1), path);
      }
    });
    fc.assert(property, SEEDED);
  });
});

describe('a Luminova pattern that needs a RegExp', () => {
  it('is refused with several placeholders that could share a path', () => {
    const l = luminova(new Router());
    for (const pattern of ['/e/(:any)/(:any)/(en(d))', '/{a}/((:path))', '/((:any)/)+x', '/(:root)/(?!a)(:any)']) {
      assert.throws(() => l.get(pattern, captures), { code: 'E_PATTERN_SYNTAX', message: /Keep one of them/ });
      assert.throws(() => l.middleware('GET', pattern, () => true), { code: 'E_PATTERN_SYNTAX' });
    }
  });

  it('may have one of them in each alternative', async () => {
    const router = new Router();
    luminova(router).get('/a/(:any)|/b/(:any)', () => 'found');
    assert.equal((await router.dispatch({ url: '/b/c/d' })).body, 'found');
  });

  it('matches escapes in either case, and other text in one', async () => {
    const router = new Router();
    luminova(router).get('/üA/((b))', captures);
    const statusAt = async (url) => (await router.dispatch({ url })).status;
    assert.deepEqual(await Promise.all(['/%C3%BCA/b', '/%c3%bcA/b', '/%C3%BCa/b'].map(statusAt)), [200, 200, 404]);
  });
});
