import assert from 'node:assert/strict';
import { Router } from 'bothways';
import { flow } from 'bothways/flow';
import { appOf, load, patternsOf, target, valuesAt, warnings } from './support.js';

const listOf = (...patterns: string[]) => patterns.map((pattern) => `- uriPattern: '${pattern}'\n`).join('');
const settings = (routes: object) => JSON.stringify({ Neos: { Flow: { mvc: { routes } } } });

describe('Flow subroutes', () => {
  const root = new URL('../../fixtures/flow/shop/', import.meta.url);
  const packages = Object.fromEntries(['My.Demo', 'My.Package'].map((key) => [key, new URL(`Packages/${key}`, root)]));

  it('are merged with their parent, whose optional brackets survive', async () => {
    const { routes } = await flow(new Router(), { root, packages });
    assert.deepEqual(routes.slice(0, 2), [
      {
        name: 'Demo SubRoutes :: Product routes',
        uriPattern: 'demo/products/{@action}(.{@format})',
        defaults: target('Product', undefined, { '@format': 'html' }),
      },
      {
        name: 'Demo SubRoutes :: Standard routes',
        uriPattern: 'demo/{@action}(.{@format})',
        defaults: target('Standard', undefined, { '@format': 'html' }),
      },
    ]);
  });

  it('nest, with a suffix and variables', async () => {
    const { routes } = await flow(new Router(), { root, packages });
    assert.deepEqual(
      routes.slice(2).map(({ name, uriPattern, defaults }) => [name, uriPattern, Object.values(defaults).join()]),
      [
        ['My Package :: Product :: product list view', 'products', 'My.Package,Product,index'],
        ['My Package :: Product :: product detail view', 'products/{product}', 'My.Package,Product,show'],
        ['My Package :: Product :: product edit view', 'products/{product}/edit', 'My.Package,Product,edit'],
        ['My Package :: Category :: category list view', 'categories', 'My.Package,Category,index'],
        ['My Package :: Category :: category detail view', 'categories/{category}', 'My.Package,Category,show'],
        ['My Package :: Category :: category edit view', 'categories/{category}/edit', 'My.Package,Category,edit'],
      ],
    );
  });

  it('appear in router.list() with their file and line', async () => {
    const router = new Router();
    await flow(router, { root, packages });
    const { name, methods, pattern, handler, notation, source } = router.list()[1];
    assert.deepEqual(
      [name, methods, pattern, handler, notation],
      [
        'Demo SubRoutes :: Standard routes',
        ['ANY'],
        '/demo/{@action}(.{@format})',
        'StandardController.{@action}Action',
        'flow',
      ],
    );
    assert.match(source, /My\.Demo.Configuration.Routes\.yaml:5$/);
  });

  it('of several keys give every combination, the last key varying slowest', async () => {
    const table = await load({
      'Routes.yaml': "- { uriPattern: '<X>/<Y>', subRoutes: { X: { package: A }, Y: { package: A, suffix: Foo } } }",
      'A:Routes.yaml': listOf('a', 'b'),
      'A:Routes.Foo.yaml': listOf('1', '2'),
    });
    assert.deepEqual(patternsOf(table), ['a/1', 'b/1', 'a/2', 'b/2']);
    assert.equal(table.routes[0].name, 'Unnamed Route :: Unnamed Subroute :: Unnamed Subroute');
  });

  it('get outer variables in values at any depth, and replace lists instead of mixing them', async () => {
    const app = await appOf({
      'A:Routes.yaml': "- { uriPattern: '<In>', subRoutes: { In: { package: A, suffix: In } } }",
      'A:Routes.In.yaml':
        "- { uriPattern: '{x}', httpMethods: [PUT], defaults: { a: { '<v>': '<v>' } }, routeParts: { x: { options: { o: [<v>] } } } }",
    });
    const subRoutes = { S: { package: 'A', variables: { v: '$&' } } };
    const parent = { uriPattern: '<S>', httpMethods: ['GET', 'POST'], defaults: { a: { b: 1 } }, subRoutes };
    const [route] = (await flow(new Router(), { routes: [parent], packages: app.packages })).routes;
    assert.deepEqual(route.httpMethods, ['PUT']);
    assert.deepEqual(route.defaults, { a: { b: 1, '<v>': '$&' } });
    assert.deepEqual(route.routeParts, { x: { options: { o: ['$&'] } } });
  });

  it('come from the most specific context first, as the routes of the app do', async () => {
    const files = {
      'Routes.yaml': "- { uriPattern: '<S>', subRoutes: { S: { package: A } } }",
      'Production/Routes.yaml': listOf('production'),
      'Production/Live/Routes.yaml': listOf('live'),
      'Development/Routes.yaml': listOf('development'),
      'A:Routes.yaml': listOf('a'),
      'A:Production/Routes.yaml': listOf('a-production'),
    };
    const table = await load(files, { context: 'Production/Live' });
    assert.deepEqual(patternsOf(table), ['live', 'production', 'a-production', 'a']);
    assert.deepEqual(patternsOf(await load(files)), ['a']);
  });

  it('add nothing if only another context has their file', async () => {
    const table = await load({ 'Settings.yaml': settings({ A: true }), 'A:Testing/Routes.yaml': listOf('a') });
    assert.deepEqual(table.routes, []);
  });
});

describe('Flow routes from Settings.yaml', () => {
  it('follow those of Routes.yaml, with a suffix and variables', async () => {
    const table = await load({
      'Routes.yaml': listOf('own'),
      'Settings.yaml': settings({
        A: true,
        B: { position: 'start', suffix: 'Backend', variables: { v: 'x' } },
        C: false,
      }),
      'A:Routes.yaml': "- { name: First, uriPattern: 'a' }",
      'B:Routes.Backend.yaml': listOf('b/<v>'),
    });
    assert.deepEqual(patternsOf(table), ['own', 'b/x', 'a']);
    assert.equal(table.routes[2].name, 'A :: First');
  });

  const orders: [positions: object, order: string][] = [
    [{ a: 'end', b: undefined, c: 'start' }, 'cba'],
    [{ a: 'start', b: 'start 10', c: 'start' }, 'bac'],
    [{ a: 'end 10', b: 'end', c: 'end' }, 'bca'],
    [{ a: 10, b: '9', c: undefined, d: -1 }, 'dcba'],
    [{ a: 'before c 5', b: 'before c', c: undefined }, 'bac'],
    [{ a: 'after c', b: 'after c 5', c: 'start', d: undefined }, 'cbad'],
    [{ a: 'after b', b: 'before c', c: 'end', d: undefined }, 'dbac'],
  ];
  for (const [positions, order] of orders) {
    it(`sort ${JSON.stringify(positions)} as ${order}`, async () => {
      const entries = Object.entries(positions);
      const table = await load({
        'Settings.yaml': settings(Object.fromEntries(entries.map(([key, position]) => [key, { position }]))),
        ...Object.fromEntries(entries.map(([key]) => [`${key}:Routes.yaml`, listOf(key)])),
      });
      assert.equal(patternsOf(table).join(''), order);
    });
  }

  it('may be included by a package itself, and be overruled by the app and by a context', async () => {
    const files = {
      'A:Settings.Routes.yaml': settings({ A: { variables: { v: 'a', w: 'a' } } }),
      'A:Routes.yaml': listOf('<v>/<w>'),
      'A:Settings.yaml': 'unrelated: %NOT_YAML%',
      'Settings.yaml': settings({ A: { variables: { w: 'app' } } }),
      'Production/Settings.yaml': settings({ A: false }),
    };
    assert.deepEqual(patternsOf(await load(files)), ['a/app']);
    assert.deepEqual(patternsOf(await load(files, { context: 'Production' })), []);
  });
});

describe('a Routes.yaml', () => {
  const clean = "# Café\n-\n  uriPattern: 'café'\n  httpMethods: ['GET']\n";
  const forms = {
    'a byte-order mark': `\uFEFF${clean}`,
    CRLF: clean.replaceAll('\n', '\r\n'),
    'UTF-16LE': Buffer.from(`\uFEFF${clean}`, 'utf16le'),
    'UTF-16BE': Buffer.from(`\uFEFF${clean}`, 'utf16le').swap16(),
    'lower-case verbs': clean.replace('GET', 'get'),
    'one verb without a list': clean.replace("['GET']", 'GET'),
    'empty keys': `${clean}  defaults:\n  name: ~\n`,
  };
  for (const [form, content] of Object.entries(forms)) {
    it(`loads alike with ${form}`, async () => {
      assert.deepEqual((await load({ 'Routes.yaml': content })).routes, [{ uriPattern: 'café', httpMethods: ['GET'] }]);
    });
  }

  it('may be empty', async () => {
    assert.deepEqual((await load({ 'Routes.yaml': '# Nothing yet\n' })).routes, []);
  });

  it('may share values by anchors, in hundreds of routes', async () => {
    const others = Array.from(
      { length: 300 },
      (_, n) => `- { uriPattern: ${n}, defaults: { b: ${n}, <<: *shared } }\n`,
    );
    const table = await load({
      'Routes.yaml': `- { uriPattern: a, defaults: &shared { a: 1, b: 2 } }\n${others.join('')}`,
    });
    assert.deepEqual(await valuesAt(table, '/299'), { a: 1, b: 299 });
  });

  it('loads with a warning if a closing brace is missing', async () => {
    const seen = warnings();
    const table = await load({ 'Routes.yaml': "\n- { uriPattern: 'data-source(/{id)', defaults: { id: '' } }" });
    assert.deepEqual(await valuesAt(table, '/data-source/7'), { id: '7' });
    assert.equal(seen.length, 1);
    assert.match(seen[0], /"\{id" lacks its closing brace.*Routes\.yaml:2/);
  });

  it('loads with a warning if routeParts misspells a part', async () => {
    const seen = warnings();
    await load({ 'Routes.yaml': "- { uriPattern: '{product}', routeParts: { prodcut: { toLowerCase: false } } }" });
    assert.match(seen[0], /Did you mean "product"/);
  });
});
