import assert from 'node:assert/strict';
import { Router } from 'bothways';
import { paramsFor } from '../support/routes.js';

const UUID = 'AFB275ED-f4a3-49ab-9f2f-1adff12c674f';

const table: [string | RegExp, Record<string, object | null>][] = [
  ['/', { '/': {}, '/a': null, '//': null }],
  ['/a/{id}', { '/a/7': { id: '7' }, '/a/': null, '/a': null, '/a/7/8': null, '/a//': null, '/a/7/': { id: '7' } }],
  [
    '/a/{id}',
    { '/a/x%2Fy': { id: 'x/y' }, '/a/a+b': { id: 'a+b' }, '/a/%2541': { id: '%41' }, '/a/%C3%A9': { id: 'é' } },
  ],
  ['/a/:id', { '/a/7': { id: '7' } }],
  ['/:from-:to', { '/lux-cdg': { from: 'lux', to: 'cdg' } }],
  ['/{id}:cancel', { '/7:cancel': { id: '7' }, '/7:other': null }],
  ['/{team-id}', { '/7': { 'team-id': '7' } }],
  ['/a/{?id}', { '/a': {}, '/a/': {}, '/a/7': { id: '7' }, '/a/7/8': null }],
  ['/{?id}', { '/': {}, '/7': { id: '7' } }],
  ['/a/{?id:\\d+}', { '/a': {}, '/a/7': { id: '7' }, '/a/x': null }],
  ['/a/{?make}/{?model}', { '/a': {}, '/a/p': { make: 'p' }, '/a/p/q': { make: 'p', model: 'q' } }],
  ['/a/{year:\\d{4}}', { '/a/2026': { year: '2026' }, '/a/20266': null, '/a/x2026': null, '/a/2026%0A': null }],
  ['/{x:a|b}', { '/a': { x: 'a' }, '/ab': null }],
  ['/{x:[^x]+}', { '/a': { x: 'a' }, '/a/b': null }],
  ['/{x:[a/]+}', { '/a': { x: 'a' }, '/a/a': null }],
  ['/{x:\\p{L}+}', { '/%C3%A9t%C3%A9': { x: 'été' }, '/1': null }],
  ['/{x:[a-z\\-\\_]+}', { '/a-_': { x: 'a-_' } }],
  ['/f/{path:.+\\.pdf}', { '/f/a/b.pdf': { path: 'a/b.pdf' }, '/f/a/b.txt': null }],
  ['/{path:.*}', { '/': { path: '' }, '/a/b': { path: 'a/b' } }],
  ['/{day:\\d{4}/\\d\\d}/x', { '/2026/12/x': { day: '2026/12' }, '/2026/x': null }],
  [
    '/{n:int}',
    {
      '/007': { n: 7 },
      '/9007199254740991': { n: 9007199254740991 },
      '/9007199254740992': null,
      '/-1': null,
      '/1e3': null,
    },
  ],
  ['/{n:number}', { '/-1.5': { n: -1.5 }, '/2': { n: 2 }, '/1.': null, '/NaN': null }],
  ['/{b:bool}', { '/true': { b: true }, '/0': { b: false }, '/yes': null }],
  ['/{u:uuid}', { [`/${UUID}`]: { u: UUID }, [`/${UUID}0`]: null }],
  ['/{s:slug}', { '/pc-24': { s: 'pc-24' }, '/a--b': null, '/-a': null, '/A': null }],
  ['/{s:alpha}', { '/aB': { s: 'aB' }, '/a1': null }],
  ['/{s:alphanumeric}', { '/aB1': { s: 'aB1' }, '/a-1': null }],
  ['/{s:username}', { '/a.b_c-1': { s: 'a.b_c-1' }, '/a@b': null }],
  ['/{s:version}', { '/1.10.0': { s: '1.10.0' }, '/1': null }],
  [
    '/{name}.{ext}',
    {
      '/a.b.c': { name: 'a.b', ext: 'c' },
      '/a': null,
      '/.c': null,
      '/a.': null,
      '/a.b%2Ec': { name: 'a', ext: 'b.c' },
    },
  ],
  ['/{id:int}-{slug}', { '/12-a-b': { id: 12, slug: 'a-b' }, '/x-a': null }],
  ['/{slug:slug}-{id:int}', { '/a-1-2': { slug: 'a-1', id: 2 } }],
  ['/{a:[^q]+}-{b:x(?=y).}', { '/1-2-xy': { a: '1-2', b: 'xy' }, '/q-xy': null }],
  ['/{a}2{b}', { '/x%20y': null, '/x%202y': { a: 'x ', b: 'y' } }],
  ['/{a}{n:int}', { '/%C3%A912': { a: 'é1', n: 2 } }],
  ['/{base}...{head}', { '/main...v1.2': { base: 'main', head: 'v1.2' } }],
  [
    '/files/{*path}',
    { '/files/a/b': { path: 'a/b' }, '/files/a/b/': { path: 'a/b' }, '/files': null, '/files/': null },
  ],
  ['/files/*path', { '/files/a%20b/c': { path: 'a b/c' } }],
  ['/files/*', { '/files/a/b': { '*': 'a/b' } }],
  ['/a/*/b/*', { '/a/1/2/b/3': { '*': ['1/2', '3'] }, '/a/1/b/2/b/3': { '*': ['1/b/2', '3'] }, '/a/b/3': null }],
  ['/{*path}/edit/{id:int}', { '/a/b/edit/1': { path: 'a/b', id: 1 }, '/a/edit/x': null }],
  ['/{*path}.json', { '/a/b.json': { path: 'a/b' }, '/a/b.xml': null }],
  ['/demo(/{action}.html)', { '/demo': {}, '/demo/list.html': { action: 'list' }, '/demo/list': null }],
  ['(/{lang:en|fr})/about', { '/about': {}, '/fr/about': { lang: 'fr' }, '/de/about': null }],
  ['/{name}(.{ext})', { '/a': { name: 'a' }, '/a.b': { name: 'a', ext: 'b' } }],
  [
    '/café/{x}',
    { '/caf%C3%A9/1': { x: '1' }, '/caf%c3%a9/%c3%a9': { x: 'é' }, '/café/é': { x: 'é' }, '/cafe/1': null },
  ],
  ['/{x}é', { '/a%c3%a9': { x: 'a' } }],
  ['/a b', { '/a%20b': {} }],
  ['/admin', { '/%61dmin': null, '//admin': null, '/x/../admin': null, '/admin//': null, '/Admin': null, admin: null }],
  [
    /^\/(?<year>\d+)\/([^/]+)(?:\/(x))?$/g,
    { '/1/a%20b': { year: '1', 0: 'a b' }, '/1/a/x/': { year: '1', 0: 'a', 1: 'x' }, '/a': null },
  ],
];

describe('patterns', () => {
  for (const [pattern, cases] of table) {
    it(`${String(pattern)} matches ${Object.keys(cases)
      .filter((path) => cases[path])
      .join(', ')} and nothing near`, () => {
      for (const [path, params] of Object.entries(cases)) assert.deepEqual(paramsFor(pattern, path), params, path);
    });
  }

  it('fills absent parameters from the defaults', () => {
    const router = new Router();
    router.get('/a/{?type}', { defaults: { type: 'all', page: 1 } }, () => '');
    assert.deepEqual(router.match('GET', '/a')!.params, { type: 'all', page: 1 });
    assert.deepEqual(router.match('GET', '/a/jet')!.params, { type: 'jet', page: 1 });
  });

  it('takes types of the user, which check, convert and write back', () => {
    const day = {
      pattern: /\d{4}-\d\d-\d\d/,
      parse: (text) => (Number.isNaN(Date.parse(text)) ? undefined : new Date(text)),
      format: (date) => date.toISOString().slice(0, 10),
    };
    const router = new Router({ types: { icao: /[A-Z]{4}/, day } });
    const route = router.get('/{port:icao}/{on:day}-{leg}', () => '');
    const params = { port: 'ELLX', on: new Date('2026-12-20'), leg: 'a-b' };
    assert.deepEqual(router.match('GET', '/ELLX/2026-12-20-a-b')!.params, params);
    assert.equal(router.match('GET', '/ELLX/2026-13-20-a'), null);
    assert.equal(router.match('GET', '/ellx/2026-12-20-a'), null);
    assert.equal(router.uri(route, params), '/ELLX/2026-12-20-a-b');
  });

  it('throws a 400 for a broken escape in a value, but not for one that a type refuses or no route has', () => {
    for (const path of ['/a/%', '/a/%zz', '/a/%C3', '/a/%ED%A0%80']) {
      assert.throws(() => paramsFor('/a/{id}', path), { status: 400, code: 'E_BROKEN_ESCAPE' });
    }
    assert.equal(paramsFor('/{id:int}', '/100%'), null);
    assert.equal(paramsFor('/a/{id}/b', '/a/%/c'), null);
  });

  it('ignores letter case if told to, and keeps that of the values', () => {
    const options = { caseSensitive: false };
    assert.deepEqual(paramsFor('/Users/{name}.JSON', '/uSERS/Ann.json', options), { name: 'Ann' });
    assert.deepEqual(paramsFor('/a/{name}', '/A/İx', options), { name: 'İx' });
    assert.deepEqual(paramsFor('/café', '/CAF%C3%A9', options), {});
  });

  it('tells /a from /a/ if the trailing slash is strict', () => {
    const options = { trailingSlash: 'strict' } as const;
    assert.deepEqual(
      ['/a', '/a/'].map((path) => paramsFor('/a', path, options)),
      [{}, null],
    );
    assert.deepEqual(
      ['/a/1', '/a/1/'].map((path) => paramsFor('/a/{id}/', path, options)),
      [null, { id: '1' }],
    );
    assert.deepEqual(paramsFor('/f/{*path}', '/f/a/', options), { path: 'a/' });
    assert.deepEqual(paramsFor('/', '/', options), {});
  });
});
