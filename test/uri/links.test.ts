import assert from 'node:assert/strict';
import { Router, type RouterOptions } from 'bothways';

function uriOf(pattern: string | RegExp, values?, options?, routerOptions?: RouterOptions) {
  const router = new Router(routerOptions);
  return router.uri(
    router.get(pattern, () => ''),
    values,
    options,
  );
}

describe('router.uri', () => {
  it('fills in and escapes the values', () => {
    assert.equal(uriOf('/'), '/');
    assert.equal(uriOf('/a/{id}/', { id: 'x/y ?#%é' }), '/a/x%2Fy%20%3F%23%25%C3%A9/');
    assert.equal(uriOf('/café/{n:int}/{b:bool}/{big}', { n: 0, b: false, big: 10n }), '/caf%C3%A9/0/false/10');
  });

  it('keeps the slashes of a wildcard, but none that would lead off the site or be ignored', () => {
    assert.equal(uriOf('/f/{*path}', { path: 'a b/c' }), '/f/a%20b/c');
    assert.equal(uriOf('/f/{*path}', { path: ['a', 1] }), '/f/a/1');
    assert.equal(uriOf('/{*path}', { path: '/other.test/' }), '/%2Fother.test%2F');
    assert.equal(uriOf('/a/*/b/*', { '*': ['1/2', '3'] }), '/a/1/2/b/3');
  });

  it('escapes a separator only where it would be read back differently', () => {
    assert.equal(uriOf('/{name}.{ext}', { name: 'a.b', ext: 'c' }), '/a.b.c');
    assert.equal(uriOf('/{name}.{ext}', { name: 'a', ext: 'b.c' }), '/a.b%2Ec');
    assert.equal(uriOf('/{name}(.{ext})', { name: 'a.b' }), '/a%2Eb');
  });

  it('writes an optional part only if it has a value', () => {
    assert.equal(uriOf('/{?a}', {}), '/');
    assert.equal(uriOf('/a/{?id}', { id: null }), '/a');
    assert.equal(uriOf('/a/{?x}/{?y}', { x: 1 }), '/a/1');
    assert.equal(uriOf('/demo(/{action}.html)', { action: 'list' }), '/demo/list.html');
  });

  it('uses a default for a value that must be written', () => {
    const router = new Router();
    const route = router.get('/{lang}/{?type}/{?page}', { defaults: { lang: 'en', type: 'all' } }, () => '');
    assert.equal(router.uri(route), '/en');
    assert.equal(router.uri(route, { page: 2 }), '/en/all/2');
  });

  it('turns surplus values into the query, before that of the options', () => {
    const values = { id: 1, q: 'a&b=c d', tags: ['x', 'y'], where: { city: 'Metz' }, none: null, at: new Date(0) };
    assert.equal(
      uriOf('/a/{id}', values, { query: { id: 2 }, fragment: 'a b#/c' }),
      '/a/1?q=a%26b%3Dc%20d&tags=x&tags=y&where%5Bcity%5D=Metz&at=1970-01-01T00%3A00%3A00.000Z&id=2#a%20b%23/c',
    );
  });

  it('takes a query as URLSearchParams', () => {
    assert.equal(uriOf('/a', {}, { query: new URLSearchParams('b=1&b=2') }), '/a?b=1&b=2');
  });

  it('writes an object by its own toString, else by its id', () => {
    assert.equal(uriOf('/{a}', { a: { id: 7, toString: () => 'seven' } }), '/seven');
    assert.equal(uriOf('/{a}', { a: { id: 7 } }), '/7');
    assert.equal(uriOf('/{a:int}', { a: Object.assign(Object.create(null), { id: 7 }) }), '/7');
  });

  const refused: [string, unknown, RegExp][] = [
    ['/a/{id}', {}, /"id" is missing/],
    ['/a/{constructor}', {}, /"constructor" is missing/],
    ['/a/{id}', { id: '' }, /empty/],
    ['/a/{id}', { id: '..' }, /would drop/],
    ['/a/{id}', { id: '.' }, /would drop/],
    ['/a/{*p}', { p: 'x/../y' }, /would drop/],
    ['/a/{id}', { id: '\ud800' }, /not valid Unicode/],
    ['/a/{id}', { id: Number.NaN }, /Cannot write NaN/],
    ['/a/{id}', { id: {} }, /Cannot write an object/],
    ['/a/{id}', 7, /go in an object/],
    ['/a/{id:int}', { id: 1.5 }, /must match int/],
    ['/a/{y:\\d{4}}', { y: 26 }, /must match \\d\{4\}/],
    ['/a/{?x}/{?y}', { y: 1 }, /"x" is missing/],
    ['/a(/{x})(/{y})', { y: 1 }, /read back differently/],
    ['/a', { f: () => 1 }, /Cannot write the function f/],
  ];
  for (const [pattern, values, message] of refused) {
    it(`refuses a value for ${pattern}: ${message.source}`, () => {
      assert.throws(() => uriOf(pattern, values), { code: 'E_URI_VALUE', message });
    });
  }

  it('names the route and its place when a value is wrong', () => {
    assert.throws(() => uriOf('/a/{id}'), { message: /GET \/a\/\{id\} \(test\/uri\/links\.test\.ts:\d+\)/ });
  });

  it('refuses an unknown name, a route of another router, a RegExp and an unknown option', () => {
    const router = new Router();
    router.get('/a', { name: 'aircraft' }, () => '');
    assert.throws(() => router.uri('aircarft'), { code: 'E_UNKNOWN_ROUTE', message: /Did you mean "aircraft"/ });
    assert.throws(() => router.uri(new Router().get('/b', () => '')), {
      code: 'E_UNKNOWN_ROUTE',
      message: /another router/,
    });
    assert.throws(() => router.uri(undefined as never), { code: 'E_UNKNOWN_ROUTE' });
    assert.throws(() => uriOf(/^\/a$/), { code: 'E_NO_URI' });
    assert.throws(() => uriOf('/a', {}, { absolut: true }), { code: 'E_UNKNOWN_OPTION' });
  });

  it('starts with the path of the baseUrl, and takes absolute links from it', () => {
    const options = { baseUrl: 'https://example.com:8443/app/', prefix: '/v1' };
    assert.equal(uriOf('/a', {}, {}, options), '/app/v1/a');
    assert.equal(uriOf('/a', {}, { absolute: true }, options), 'https://example.com:8443/app/v1/a');
    assert.throws(() => uriOf('/a', {}, { absolute: true }, { baseUrl: '/app' }), { code: 'E_NO_BASE_URL' });
  });

  it('writes the host and the scheme of a route that has them', () => {
    const router = new Router({ baseUrl: 'http://example.com:3000' });
    const home = router.get('/', { host: '{tenant}.example.com' }, () => '');
    const pay = router.get('/pay', { scheme: 'https' }, () => '');
    assert.equal(router.uri(home, { tenant: 'Acme' }), 'http://acme.example.com:3000/');
    assert.equal(router.uri(home, { tenant: 'acme' }, { absolute: false }), '/');
    assert.equal(router.uri(pay, {}, { absolute: true }), 'https://example.com/pay');
    for (const tenant of ['other.test/', 'a.b', 'a@b', 'a:1', 'a#']) {
      assert.throws(() => router.uri(home, { tenant }), { code: 'E_URI_VALUE' });
    }
  });
});
