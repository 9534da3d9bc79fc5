import assert from 'node:assert/strict';
import { Router } from 'bothways';
import { flow } from 'bothways/flow';
import fc from 'fast-check';
import { mixOf, SEEDED } from '../shared/fuzzing.js';
import { appOf, refuses, tableOf, valuesAt } from './support.js';

const objectType = 'My\\Demo\\Domain\\Model\\Product';

function products(part = {}, type: object = { identity: ['name'] }, uriPattern = 'products/{product}') {
  const routes = [{ uriPattern, defaults: { '@format': 'html' }, routeParts: { product: { objectType, ...part } } }];
  return tableOf(routes, { objectTypes: { [objectType]: type } });
}

const identityAt = async (table, path) => (await valuesAt(table, path))?.product.__identity;

describe('an object route part', () => {
  it('uses the identifier if the type has no identity, and leaves it to the request to look the object up', async () => {
    const table = await products({}, { resolve: (id) => (id === 'Ab 1' ? { id } : null) });
    assert.equal(await table.resolve({ product: { id: 'Ab 1' } }), '/products/Ab%201');
    assert.equal(await identityAt(table, '/products/Ab%201'), 'Ab 1');
    assert.equal(await identityAt(table, '/products/other'), 'other');
  });

  it('takes a bare identifier', async () => {
    assert.equal(await (await products({}, {})).resolve({ product: 'Ab' }), '/products/Ab');
    const table = await products({}, { identity: ['name'], resolve: (id) => (id === '1' ? { name: 'Tea' } : null) });
    assert.equal(await table.resolve({ product: 1 }), '/products/tea');
    assert.equal(await table.resolve({ product: '2' }), null);
  });

  it('uses the identity properties, and matches a path only once it has been written', async () => {
    const table = await products();
    assert.equal(await table.match('/products/the-product-name'), null);
    assert.equal(await table.resolve({ product: { id: 1, name: 'The Product Name' } }), '/products/the-product-name');
    assert.equal(await identityAt(table, '/products/THE-product-name'), '1');
  });

  it('follows relations, also lazy ones, across segments', async () => {
    const table = await products({ uriPattern: '{category.title}/{name}' });
    const product = { id: 1, name: 'The product name', category: Promise.resolve({ title: 'Product category' }) };
    assert.equal(await table.resolve({ product }), '/products/product-category/the-product-name');
    assert.equal(await identityAt(table, '/products/product-category/the-product-name'), '1');
    assert.equal(await table.match('/products/product-category%2Fthe-product-name'), null);
    assert.equal(await table.resolve({ product: { id: 2, name: 'Orphan' } }), '/products/orphan');
    assert.equal(await identityAt(table, '/products/orphan'), '2');
  });

  for (const [uriPattern, path] of [
    ['{at}', '2021-01-03'],
    ['{at:m-Y}', '01-2021'],
    ['{at:Y}/{at:F}/{at:jS}', '2021/january/3rd'],
    ['{at:o-\\WW-N D}', '2020-w53-7-sun'],
    ['{at:y.n.z t L H:i:s ga}', '21.1.2-31-0-230405-11pm'],
    ['{text:d.m.Y}', '29.02.2020'],
  ]) {
    it(`writes the date in ${uriPattern} as ${path}`, async () => {
      const product = { id: 1, at: new Date('2021-01-03T23:04:05Z'), text: '2020-02-29' };
      assert.equal(await (await products({ uriPattern })).resolve({ product }), `/products/${path}`);
    });
  }

  for (const [name, slug] of [
    ['Größe Äpfel', 'groesse-aepfel'],
    ['Crème brûlée'.normalize('NFD'), 'creme-brulee'],
    ["  C++ & Joe's_v1.2 – a/b!", 'c-joes-v1.2-ab'],
    ['Привет, мир', 'privet-mir'],
    ['iPhone 手机', 'iphone-手机'],
    ['हिन्दी', 'हिन्दी'],
    ['❤️', '-1'],
    ['..', '-1'],
    ['x'.repeat(500), 'x'.repeat(100)],
  ]) {
    it(`writes the name ${name.slice(0, 30)} so that it matches again`, async () => {
      const table = await products();
      const uri = await table.resolve({ product: { id: 1, name } });
      assert.equal(uri, `/products/${encodeURIComponent(slug)}`);
      assert.equal(await identityAt(table, uri), '1');
    });
  }

  it('numbers objects of one name, and never runs out of paths', async () => {
    const table = await products();
    const uris: string[] = [];
    for (let id = 0; id < 110; id++) uris.push(await table.resolve({ product: { id, name: 'Tea' } }));
    assert.deepEqual(uris.slice(0, 3), ['/products/tea', '/products/tea-1', '/products/tea-2']);
    for (const [id, uri] of uris.entries()) assert.equal(await identityAt(table, uri), String(id));
  });

  it('keeps and heeds letter case without toLowerCase', async () => {
    const table = await products({ toLowerCase: false });
    assert.equal(await table.resolve({ product: { id: 1, name: 'Tea' } }), '/products/Tea');
    assert.equal(await identityAt(table, '/products/Tea'), '1');
    assert.equal(await table.match('/products/tea'), null);
  });

  it('escapes the text that follows it, so that a later name cannot take over a link', async () => {
    const table = await products({}, undefined, '{product}(.{@format})');
    assert.equal(await table.resolve({ product: { id: 1, name: 'Node' }, '@format': 'json' }), '/node.json');
    assert.equal(await table.resolve({ product: { id: 2, name: 'Node.json' } }), '/node%2Ejson');
    assert.deepEqual(await valuesAt(table, '/node.json'), { product: { __identity: '1' }, '@format': 'json' });
    assert.deepEqual(await valuesAt(table, '/node%2Ejson'), { product: { __identity: '2' }, '@format': 'html' });
  });

  it('is not taken for an optional object before it', async () => {
    const routeParts = { c: { objectType: 'P' }, p: { objectType: 'P' } };
    const routes = [{ uriPattern: '({c}-){p}', defaults: { c: '' }, routeParts }];
    const table = await tableOf(routes, { objectTypes: { P: { identity: ['name'] } } });
    const alone = await table.resolve({ p: { id: 1, name: 'Tea green' } });
    assert.equal(await table.resolve({ c: { id: 2, name: 'Tea' }, p: { id: 3, name: 'Green' } }), '/tea-green');
    assert.deepEqual(await valuesAt(table, alone), { c: '', p: { __identity: '1' } });
  });

  it('fills the segments that a name lacks if a slash may follow it', async () => {
    const table = await products({ uriPattern: '{category}/{name}' }, undefined, '{product}(/{@format})');
    assert.equal(await table.resolve({ product: { id: 1, name: 'Tea' }, '@format': 'json' }), '/tea/~/json');
    assert.equal(await table.resolve({ product: { id: 2, category: 'Tea', name: 'JSON' } }), '/tea/json');
    assert.equal(await identityAt(table, '/tea/~/json'), '1');
  });

  it('writes links that lead back to their objects, whatever names come later', async () => {
    const name = mixOf('tea', 'a', '2', 'd', ' ', ' ', '.', 'json', 'ü', '茶', '-of-');
    const object = fc.record({ group: name, name });
    const patterns = [
      '{c}-{p}',
      '{c}/{p}',
      '{c}.{p}.json',
      '{c}-of-{p}(.{f})',
      '{c}2{p}(-{f})/x(.{g})',
      '{c}(-{f}).{p}(/{h})',
      '{c}--{p}/a',
    ];
    const links = fc.array(fc.tuple(object, object, fc.subarray(['f', 'g', 'h'], { maxLength: 1 })), { maxLength: 6 });
    const names = fc.constantFrom('{name}', '{group}/{name}', '{group}-{name}', '{group}/~/{name}');
    const property = fc.asyncProperty(fc.constantFrom(...patterns), names, links, async (pattern, uriPattern, all) => {
      const part = { objectType: 'P', uriPattern };
      const defaults = { f: '', g: '', h: '' };
      const table = await tableOf([{ uriPattern: pattern, defaults, routeParts: { c: part, p: part } }], {
        objectTypes: { P: {} },
      });
      const written: [string, object][] = [];
      for (const [id, [c, p, extras]] of all.entries()) {
        const more = Object.fromEntries(
          extras.filter((key) => pattern.includes(`{${key}}`)).map((key) => [key, 'json']),
        );
        const uri = await table.resolve({ c: { ...c, id: `c${id}` }, p: { ...p, id: `p${id}` }, ...more });
        assert.notEqual(uri, null);
        written.push([uri!, { ...defaults, ...more, c: { __identity: `c${id}` }, p: { __identity: `p${id}` } }]);
      }
      for (const [uri, values] of written) assert.deepEqual(await valuesAt(table, uri), values, uri);
    });
    await fc.assert(property, { ...SEEDED, numRuns: SEEDED.numRuns / 5 });
  });

  it('takes a class for its type, resolves an identity, and refuses objects of other classes', async () => {
    class Product {
      static identity = ['name'];
      static resolve = (id) => (id === '1' ? new Product() : undefined);
      id = 1;
      name = 'Tea';
    }
    class Customer {
      id = 2;
    }
    const table = await tableOf([{ uriPattern: '{product}', routeParts: { product: { objectType } } }], {
      objectTypes: [Product],
    });
    assert.equal(await table.resolve({ product: { __identity: 1 } }), '/tea');
    assert.equal(await table.resolve({ product: { __identity: 9 } }), null);
    assert.equal(await table.resolve({ product: new Customer() }), null);
  });

  it('tells objects apart by identify, also where they print alike', async () => {
    class Row {
      name = 'Tea';
      constructor(readonly key) {}
      toString = () => this.name;
    }
    const table = await products({}, { identity: ['name'], identify: (row) => row.key });
    assert.equal(await table.resolve({ product: new Row(1) }), '/products/tea');
    assert.equal(await table.resolve({ product: new Row(2) }), '/products/tea-1');
  });

  it('stores no path for a route that does not fit the other values', async () => {
    const table = await products();
    assert.equal(await table.resolve({ product: { id: 1, name: 'Tea' }, surplus: 1 }), null);
    assert.equal(await table.match('/products/tea'), null);
  });

  it('keeps its links through a rename and a restart, in a file by default', async () => {
    const app = await appOf({
      'Routes.yaml': "- { uriPattern: '{product}', routeParts: { product: { objectType: P } } }",
    });
    const start = () => flow(new Router(), { ...app, objectTypes: { P: { identity: ['name'] } } });
    assert.equal(await (await start()).resolve({ product: { id: 1, name: 'Old' } }), '/old');
    const restarted = await start();
    assert.equal(await identityAt(restarted, '/old'), '1');
    assert.equal(await restarted.resolve({ product: { id: 1, name: 'New' } }), '/old');
  });

  it('says what is wrong with its pattern or with a property', async () => {
    await refuses(products({ uriPattern: '{name' }), 'E_PATTERN_SYNTAX', /encloses no property/);
    await refuses((await products()).resolve({ product: { id: 1, name: ['a'] } }), 'E_URI_VALUE', /as \{name\}/);
  });
});
