import assert from 'node:assert/strict';
import { tableOf, target, valuesAt } from './support.js';

const one = (uriPattern: string, defaults = {}) => tableOf([{ uriPattern, defaults }]);

describe('matching a Flow table', () => {
  it('gives the index, the name and the values of the home page', async () => {
    const defaults = target('Standard', 'index');
    const table = await tableOf([{ uriPattern: 'other' }, { name: 'Homepage', uriPattern: '', defaults }]);
    assert.deepEqual(await table.match('/'), { index: 1, name: 'Homepage', values: defaults });
    assert.equal(await table.match('/elsewhere'), null);
  });

  const cases: [pattern: string, defaults: object, path: string, values: object | null][] = [
    ['my/demo', {}, '/my/demo', {}],
    ['my/demo', {}, 'my/demo', {}],
    ['my/demo', {}, '/my/demo/', {}],
    ['my/demo', {}, '/my/demo?page=2', {}],
    ['my/demo', {}, '/my/demo/more', null],
    ['my/demo', {}, '//my/demo', null],
    ['my/demo', {}, '/%6Dy/demo', null],
    ['my/demo/{@action}', {}, '/my/demo/new', { '@action': 'new' }],
    ['my/demo/{@action}', { '@action': 'list' }, '/my/demo', null],
    ['list/{sortOrder}.{@format}', {}, '/list/descending.xml', { sortOrder: 'descending', '@format': 'xml' }],
    ['{name}.{ext}', {}, '/a.b.c', { name: 'a', ext: 'b.c' }],
    ['{name}.html', {}, '/a.html.html', null],
    ['{name}.html', {}, '/.html', null],
    ['{name}/edit', {}, '/a/b/edit', null],
    ['{name}', {}, '/a%2Fb+c%2520', { name: 'a/b+c%20' }],
    ['Users/{name}', {}, '/Users/Kasper', { name: 'Kasper' }],
    ['Users/{name}', {}, '/users/kasper', null],
    ['café/{x}', {}, '/caf%c3%A9/1', { x: '1' }],
    ['café/{x}', {}, '/café/ü', { x: 'ü' }],
    ['{a.b}/{a.c}', { a: { c: 0, d: 3 } }, '/1/2', { a: { b: '1', c: '2', d: 3 } }],
    ['my/demo(/{@action}.html)', { '@action': 'list' }, '/my/demo', { '@action': 'list' }],
    ['my/demo(/{@action}.html)', { '@action': 'list' }, '/my/demo/new.html', { '@action': 'new' }],
    ['my/demo(/{@action}.html)', { '@action': 'list' }, '/my/demo/list', null],
    ['a(/{x})/b', { x: '1' }, '/a/b', null],
    ['a(/{x})/b', { x: '1' }, '/a/2/b', { x: '2' }],
    ['({x})', { x: '1' }, '/', { x: '1' }],
    ['{x}(.{@format})', { '@format': 'html' }, '/a', { x: 'a', '@format': 'html' }],
    ['a(/{x}).{@format}', { x: '1' }, '/a.xml', { x: '1', '@format': 'xml' }],
    ['a(-1)b(-2)c(-3)d(-4)e(-5)f', {}, '/a-1bc-3def', {}],
  ];
  for (const [pattern, defaults, path, values] of cases) {
    it(`reads ${path} by '${pattern}' as ${JSON.stringify(values)}`, async () => {
      assert.deepEqual(await valuesAt(await one(pattern, defaults), path), values);
    });
  }

  it('takes the first route that matches, however specific a later one is', async () => {
    const table = await tableOf([{ uriPattern: 'a/{x}.html' }, { uriPattern: '{x}/{y}' }, { uriPattern: 'a/b' }]);
    assert.equal((await table.match('/a/b'))?.index, 1);
    assert.equal((await table.match('/a/b.html'))?.index, 0);
  });

  it('tells routes apart by httpMethods, and lets GET serve HEAD unless a route names it', async () => {
    const table = await tableOf([
      { uriPattern: 'some/path', httpMethods: ['GET'] },
      { uriPattern: 'some/path', httpMethods: ['POST', 'put'] },
      { uriPattern: 'page', httpMethods: ['GET'] },
      { uriPattern: 'page', httpMethods: ['HEAD'] },
    ]);
    const indexFor = async (method, path = '/some/path') => (await table.match(path, { method }))?.index;
    const found = await Promise.all([undefined, 'HEAD', 'post', 'PUT', 'DELETE'].map((method) => indexFor(method)));
    assert.deepEqual(found, [0, 0, 1, 1, undefined]);
    assert.equal(await indexFor('HEAD', '/page'), 3);
  });

  it('rejects a broken escape with a 400, but only in a path that a route takes', async () => {
    const table = await one('{x}/edit');
    await assert.rejects(table.match('/100%/edit'), { status: 400 });
    assert.equal(await table.match('/100%/other'), null);
  });

  it('gives each match values of its own', async () => {
    const table = await one('a', { nested: { list: [1] } });
    (await valuesAt(table, '/a')).nested.list.push(2);
    assert.deepEqual(await valuesAt(table, '/a'), { nested: { list: [1] } });
  });

  it('refuses a path that is no text, and an unknown option', async () => {
    const table = await one('a');
    await assert.rejects(table.match(undefined), { code: 'E_INVALID_OPTION' });
    await assert.rejects(table.match('/a', { metod: 'GET' }), /Did you mean "method"/);
  });
});
