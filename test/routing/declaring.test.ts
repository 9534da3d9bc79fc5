import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { html, ok, Priority, Router } from 'bothways';
import { logging, routerOf } from '../support/routes.js';

const handler = () => '';
const HERE = /test\/routing\/declaring\.test\.ts:\d+/;

describe('declaring routes', () => {
  it('refuses a second route of the same shape, and shows both places', () => {
    const both = new RegExp(`GET /a/\\{id\\} \\(${HERE.source}\\)\n  GET\\|POST /a/:key/ \\(${HERE.source}\\)`);
    const router = new Router();
    router.get('/a/{id}', handler);
    assert.throws(() => router.on(['get', 'POST'], '/a/:key/', handler), { code: 'E_DUPLICATE_ROUTE', message: both });
    assert.equal(router.match('POST', '/a/1'), null);
  });

  it('follows the options for case and trailing slash in what it takes for a duplicate', () => {
    assert.equal(routerOf(['/a', '/A', '/a/'], { trailingSlash: 'strict' }).list().length, 3);
    assert.throws(() => routerOf(['/a', '/A'], { caseSensitive: false }), { code: 'E_DUPLICATE_ROUTE' });
    assert.equal(routerOf(['/{a:\\d}', '/{a:\\D}'], { caseSensitive: false }).list().length, 2);
  });

  it('refuses a second route of the same name', () => {
    const router = new Router();
    router.get('/a', { name: 'x' }, handler);
    assert.throws(() => router.get('/b', { name: 'x' }, handler), { code: 'E_DUPLICATE_NAME', message: HERE });
  });

  const mistakes: [string, (router) => unknown, string, RegExp][] = [
    [
      'an unknown router option',
      () => new Router({ prefx: '/a' } as never),
      'E_UNKNOWN_OPTION',
      /Did you mean "prefix"/,
    ],
    [
      'an unknown nested option',
      () => new Router({ limits: { bdy: 1 } } as never),
      'E_UNKNOWN_OPTION',
      /"limits\.bdy"/,
    ],
    ['an unknown route option', (r) => r.get('/', { midleware: [] }, handler), 'E_UNKNOWN_OPTION', /"middleware"/],
    ['an unknown group option', (r) => r.group({ zzz: 1 }, handler), 'E_UNKNOWN_OPTION', /The options are/],
    ['a wrong value', () => new Router({ trailingSlash: 'no' } as never), 'E_INVALID_OPTION', /one of "ignore"/],
    ['a baseUrl without a scheme', () => new Router({ baseUrl: 'example.com' }), 'E_INVALID_OPTION', /baseUrl/],
    ['a bare number as a duration', (r) => r.get('/', { cache: 60 }, handler), 'E_INVALID_OPTION', /'10m'/],
    ['a cache on POST', (r) => r.post('/', { cache: '1m' }, handler), 'E_INVALID_OPTION', /Only a GET/],
    [
      'undefined as middleware',
      (r) => r.get('/', { middleware: [undefined] }, handler),
      'E_INVALID_OPTION',
      /middleware\[0\]/,
    ],
    ['undefined in place of a guard', (r) => r.get('/', undefined, handler), 'E_INVALID_OPTION', /middleware\[0\]/],
    ['undefined given to use', (r) => r.use(undefined), 'E_INVALID_OPTION', /middleware/],
    ['no handler', (r) => r.get('/', {}), 'E_INVALID_HANDLER', /last argument/],
    ['an unknown method', (r) => r.on('GTE', '/', handler), 'E_UNKNOWN_HTTP_METHOD', /Did you mean "GET"/],
    ['a list of paths', (r) => r.get(['/a', '/b'], handler), 'E_PATTERN_SYNTAX', /one route for each/],
    ['a host with a scheme', (r) => r.get('/', { host: 'https://a.test' }, handler), 'E_PATTERN_SYNTAX', /no scheme/],
    [
      'a binding of no parameter',
      (r) => r.get('/{user}', { bind: { usr: String } }, handler),
      'E_UNKNOWN_BINDING',
      /"user"/,
    ],
    [
      'a class without resolve',
      (r) => r.get('/{a}', { bind: { a: class {} } }, handler),
      'E_INVALID_OPTION',
      /static resolve/,
    ],
    [
      'a name in both prefix and pattern',
      (r) => r.group({ prefix: '/{id}' }, (g) => g.get('/{id}', handler)),
      'E_PATTERN_SYNTAX',
      /"id"/,
    ],
    ['a map without verbs', (r) => r.map('/', class Cart {}), 'E_INVALID_HANDLER', /Cart has none/],
    ['a redirect that lacks a value', (r) => r.redirect('/a', '/b/{id}'), 'E_INVALID_REDIRECT', /needs "id"/],
    ['a mount of something else', (r) => r.mount('/a', {}), 'E_INVALID_MOUNT', /bothways Router/],
    ['a mount inside itself', (r) => r.mount('/a', r), 'E_MOUNT_CYCLE', /itself/],
  ];
  for (const [mistake, declare, code, message] of mistakes) {
    it(`refuses ${mistake}, with a code, a remedy and the place`, () => {
      assert.throws(() => declare(new Router()), { code, message });
      assert.throws(() => declare(new Router()), { message: HERE });
    });
  }

  it('has a method for each verb, which returns the route', () => {
    const router = new Router();
    for (const verb of ['get', 'post', 'put', 'patch', 'delete', 'head', 'options', 'connect', 'trace']) {
      const route = router[verb]('/a', handler);
      assert.equal(router.match(verb.toUpperCase(), '/a')!.route, route);
    }
  });

  it('lists the routes as plain data, with their middleware in running order', () => {
    const router = new Router({ prefix: '/v1' });
    router.group({ prefix: '/a', name: 'a.', middleware: [logging([], 'ofGroup')], meta: { x: 1 } }, (group) => {
      group.post('/{id}', { name: 'save', meta: { y: 2 } }, function save() {
        return '';
      });
    });
    router.use(logging([], 'last'), { priority: Priority.LOWEST });
    const [{ source, ...info }] = JSON.parse(JSON.stringify(router.list()));
    assert.match(source, HERE);
    assert.deepEqual(info, {
      name: 'a.save',
      methods: ['POST'],
      pattern: '/v1/a/{id}',
      middleware: ['VerifyCsrf', 'ofGroup', 'last'],
      handler: 'save',
      notation: 'native',
      meta: { x: 1, y: 2 },
    });
  });
});

describe('router.dispatch', () => {
  it('runs a request in memory, and gives the response with its type', async () => {
    const router = new Router();
    router.post('/a/{id:int}', async (request) => [
      request.params.id,
      request.query,
      request.header('x-a'),
      await request.body(),
    ]);
    router.get('/page', () => html`<p>`);
    const response = await router.dispatch({
      method: 'post',
      url: '/a/1?q=2',
      headers: { 'X-A': '3' },
      body: { b: 4 },
    });
    assert.deepEqual([response.status, response.body], [200, [1, { q: '2' }, '3', { b: 4 }]]);
    assert.equal(response.headers['content-type'], 'application/json; charset=utf-8');
    assert.equal((await router.dispatch({ url: '/page' })).body, '<p>');
    assert.equal((await router.dispatch({ method: 'HEAD', url: '/page' })).body, undefined);
  });

  it('takes the host and the scheme from a whole URL', async () => {
    const router = new Router();
    router.get('/', { host: '{t}.example.com', scheme: 'https' }, (request) => request.params.t);
    assert.equal((await router.dispatch({ url: 'https://acme.example.com' })).body, 'acme');
    assert.equal((await router.dispatch({ url: 'http://acme.example.com' })).status, 404);
  });

  it('reaches CONNECT and command-line routes', async () => {
    const router = new Router();
    router.connect('/tunnel', () => 'open');
    router.get('/job', { when: 'cli' }, (request) => request.isCli);
    assert.equal((await router.dispatch({ method: 'CONNECT', url: '/tunnel' })).body, 'open');
    assert.equal((await router.dispatch({ url: '/job', cli: true })).body, true);
    assert.equal((await router.dispatch({ url: '/job' })).status, 404);
  });

  it('leaves a stream for the caller to read', async () => {
    const router = new Router();
    router.get('/', () => ok(Readable.from(['a', 'b'])));
    const { body } = await router.dispatch({ url: '/' });
    await new Promise((resolve) => setImmediate(resolve));
    assert.equal(await text(body as Readable), 'ab');
  });

  it('rejects with an error that nothing answers', async () => {
    const router = new Router();
    router.get('/', () => Promise.reject(new RangeError('broken')));
    await assert.rejects(router.dispatch({ url: '/' }), RangeError);
  });
});
