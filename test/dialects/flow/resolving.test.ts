import assert from 'node:assert/strict';
import { Router } from 'bothways';
import { flow } from 'bothways/flow';
import { refuses, tableOf, target } from './support.js';

class Thing {
  constructor(readonly id?: string) {}
}

describe('resolving values with a Flow table', () => {
  const append = { appendExceedingArguments: true };
  const cases: [pattern: string, route: object, values: object, uri: string | null][] = [
    ['', { defaults: target('Standard', 'index') }, target('Standard', 'index'), '/'],
    ['my/demo', { defaults: target('Product', 'list') }, target('PRODUCT', 'List'), '/my/demo'],
    ['my/demo', { defaults: target('Product', 'list') }, target('Product', 'show'), null],
    ['my/demo', { defaults: target('Product', 'list') }, target('Product'), null],
    ['a', { defaults: { '@format': 'html', '@subpackage': '' } }, {}, '/a'],
    ['a', { defaults: { '@format': 'json' } }, {}, null],
    ['a', { defaults: { page: 1 } }, { page: '1' }, '/a'],
    ['a', { defaults: { x: { y: 'One' } } }, { x: { y: 'one' } }, '/a'],
    ['a', { defaults: { x: { y: 'One' } } }, { x: { y: 'two' } }, null],
    ['a', { defaults: { x: { y: 'One' } } }, { x: { y: 'one', z: 1 } }, null],
    ['a/{x}', {}, {}, null],
    ['a/{x}', {}, { x: '' }, null],
    ['a/{x}', {}, { x: '..' }, null],
    ['a/{x}', {}, { x: ['list'] }, null],
    ['a/{x}', {}, { x: 0 }, '/a/0'],
    ['a/{x}', { defaults: { x: 'Default' } }, {}, '/a/Default'],
    ['a/{x}/b', { defaults: { x: '' } }, {}, null],
    ['a/{x}', {}, { x: "Ä b/c?#'" }, '/a/%c3%84%20b%2fc%3f%23%27'],
    ['{a.b}/{a.c}', {}, { a: { b: 1, c: 2 } }, '/1/2'],
    ['{name}.{ext}', {}, { name: 'a.b', ext: 'c.d' }, '/a%2eb.c.d'],
    ['Users/{username}', {}, { username: 'Kasper' }, '/users/kasper'],
    ['Users/{username}', { toLowerCase: false }, { username: 'Kasper' }, '/Users/Kasper'],
    [
      'Users/{username}',
      { toLowerCase: false, routeParts: { username: { toLowerCase: true } } },
      { username: 'Kasper' },
      '/Users/kasper',
    ],
    ['A/{x}', { routeParts: { x: { toLowerCase: false } } }, { x: 'B' }, '/a/B'],
    ['{@package}/{@action}', { toLowerCase: false, defaults: { '@action': 'Go' } }, { '@package': 'A.B' }, '/a.b/go'],
    ['demo(/{@action}.html)', { defaults: { '@action': 'list' } }, { '@action': 'List' }, '/demo'],
    ['demo(/{@action}.html)', { defaults: { '@action': 'list' } }, { '@action': 'new' }, '/demo/new.html'],
    ['a(/{x}/{y})', { defaults: { x: '1', y: '2' } }, { y: 3 }, '/a/1/3'],
    ['a(/{x})', { defaults: { x: 'b c' } }, { x: 'b c' }, '/a'],
    ['a(/{x})', { defaults: { x: '' } }, { x: '' }, '/a'],
    ['a(-{x})/b(-{y})', { defaults: { x: '1', y: '2' } }, { y: 3 }, '/a/b-3'],
    ['a(.html)', {}, {}, '/a'],
    ['a', { httpMethods: ['POST'] }, {}, '/a'],
    ['foo/{dynamic}', {}, { dynamic: 'a', other: 'b' }, null],
    [
      'foo/{dynamic}',
      { ...append, toLowerCase: false },
      { dynamic: 'dynamicValue', someOtherArgument: 'argumentValue' },
      '/foo/dynamicValue?someOtherArgument=argumentValue',
    ],
    ['a', append, { x: { y: ['A&b'] } }, '/a?x%5By%5D%5B0%5D=A%26b'],
    ['a', append, { x: new Thing('Id') }, '/a?x%5B__identity%5D=Id'],
    ['a', {}, { x: null, y: [], z: { deep: undefined }, '@format': '' }, '/a'],
    ['a', {}, { __token: 'T', '--plugin': { __x: 1 } }, '/a?__token=T&--plugin%5B__x%5D=1'],
    ['a', {}, { '--plugin': { page: 1 } }, null],
    ['a', {}, { x: new Thing() }, null],
    ['products/{product}', {}, { product: new Thing('afb275ed-F4') }, '/products/afb275ed-F4'],
    ['products/{product}', {}, { product: { __identity: 7 } }, '/products/7'],
    ['products/{product}', {}, { product: new Thing() }, null],
  ];
  for (const [uriPattern, route, values, uri] of cases) {
    it(`writes ${JSON.stringify(values)} by '${uriPattern}' ${JSON.stringify(route)} as ${uri}`, async () => {
      const table = await tableOf([{ uriPattern, ...route }]);
      assert.equal(await table.resolve(values), uri);
    });
  }

  it('takes the first route that fits', async () => {
    const table = await tableOf([{ uriPattern: 'a/{x}' }, { uriPattern: 'b', ...append }, { uriPattern: 'c/{y}' }]);
    assert.equal(await table.resolve({ x: 1 }), '/a/1');
    assert.equal(await table.resolve({ y: 1 }), '/b?y=1');
  });

  it('keeps the declared order between routes that name the controller and routes that do not', async () => {
    const table = await tableOf([
      { uriPattern: 'first', defaults: target('A', 'one') },
      { uriPattern: '{@controller}/{@action}', defaults: { '@package': 'My.Demo' } },
      { uriPattern: 'last', defaults: target('A', 'two') },
    ]);
    assert.equal(await table.resolve(target('A', 'one')), '/first');
    assert.equal(await table.resolve(target('A', 'two')), '/a/two');
  });

  it('starts with the path of baseUrl and the prefix, and is absolute on demand', async () => {
    const router = new Router({ baseUrl: 'https://example.com:8443/app', prefix: '/{locale}' });
    const table = await flow(router, { routes: [{ uriPattern: 'a' }] });
    assert.equal(await table.resolve({ locale: 'de' }, { fragment: 'x y' }), '/app/de/a#x%20y');
    assert.equal(await table.resolve({ locale: 'de' }, { absolute: true }), 'https://example.com:8443/app/de/a');
    assert.equal(await table.resolve({ locale: 'de' }, { absolute: true, baseUrl: 'http://b' }), 'http://b/de/a');
  });

  it('says why it cannot write a link', async () => {
    const table = await tableOf([{ uriPattern: 'a', ...append }]);
    const circle = {};
    Object.assign(circle, { circle });
    await refuses(table.resolve({}, { absolute: true }), 'E_NO_BASE_URL', /baseUrl/);
    await refuses(table.resolve({ x: new Thing() }), 'E_URI_VALUE', /"x" has no identifier/);
    await refuses(table.resolve(circle), 'E_URI_VALUE', /contain itself/);
    await refuses(table.resolve('home'), 'E_URI_VALUE', /go in an object/);
  });
});
