import assert from 'node:assert/strict';
import { HttpRequest, Router } from 'bothways';
import { fatFree } from 'bothways/fat-free';
import { onEveryHost, serve } from '../../support/hosts.js';

const AJAX = { 'X-Requested-With': 'XMLHttpRequest' };
const params = (request) => request.params;

onEveryHost('Fat-Free routes', (host) => {
  async function start(classes = {}, options = {}) {
    const router = new host.Router();
    return { router, f3: fatFree(router, { classes, ...options }), ...(await serve(host, router)) };
  }

  it('lead to functions, methods and static methods', async () => {
    class WebPage {
      display() {
        return 'I cannot object to an object';
      }
    }
    class Auth {
      static login() {
        return 'login';
      }
    }
    const { f3, http } = await start({ WebPage, Controller: { Auth } });
    f3.route('GET /about', () => 'Donations go to a local charity... us!');
    f3.route('GET /object', 'WebPage->display');
    f3.route('GET /login', 'Controller\\Auth::login');
    f3.route(['GET /pair', 'post|put /couple'], [WebPage, 'display']);
    await http.get('/about').expect(200, 'Donations go to a local charity... us!');
    await http.get('/object').expect(200, 'I cannot object to an object');
    await http.get('/login').expect(200, 'login');
    await http.get('/pair').expect(200, 'I cannot object to an object');
    await http.put('/couple').expect(200, 'I cannot object to an object');
    await http.post('/about').expect(405).expect('Allow', 'GET, HEAD, OPTIONS');
  });

  it('tell a token, a wildcard and the bare path apart, in any order', async () => {
    const { f3, http } = await start();
    f3.route('GET /brew/*', () => 'Enough beer! We always end up here.');
    await http.get('/brew').expect(404);
    await http.get('/brew/').expect(200, 'Enough beer! We always end up here.');
    f3.route('GET /brew/@count', (request) => `${String(request.params.count)} bottles of beer on the wall.`);
    f3.route('GET /brew', () => 'bare');
    await http.get('/brew/99').expect(200, '99 bottles of beer on the wall.');
    await http.get('/brew/unbreakable').expect(200, 'unbreakable bottles of beer on the wall.');
    await http.get('/brew/a/b').expect(200, 'Enough beer! We always end up here.');
    await http.get('/brew').expect(200, 'bare');
  });

  it('take several tokens in a segment, braced tokens, and wildcards anywhere', async () => {
    const { f3, http } = await start();
    f3.route('GET /image/{@width}x{@height}/@name.@format', params);
    f3.route('GET /resize/@format/*/sep/*', params);
    f3.route('GET /map*', params);
    await http.get('/image/20x30/a.b.c').expect(200, { width: '20', height: '30', name: 'a.b', format: 'c' });
    await http.get('/resize/20x20/foo/bar/sep/baz.gif').expect(200, { format: '20x20', '*': ['foo/bar', 'baz.gif'] });
    await http.get('/map').expect(200, { '*': '' });
    await http.get('/map/1/2').expect(200, { '*': '/1/2' });
  });

  it('add a verb to a named pattern', async () => {
    const { f3, http } = await start();
    f3.route('GET @item:/item/@id', () => 'got');
    f3.route('POST @item', params);
    await http.post('/item/7').expect(200, { id: '7' });
  });

  it('choose by [ajax] and [sync], and serve both without a modifier', async () => {
    const { f3, http } = await start({ Page: { getFragment: () => 'fragment', getFull: () => 'full' } });
    f3.route('GET /example [ajax]', 'Page->getFragment');
    f3.route('GET /example [sync]', 'Page->getFull');
    f3.route('GET /both', 'Page->getFull');
    f3.route('GET /only [ajax]', 'Page->getFragment');
    await http.get('/example').set(AJAX).expect(200, 'fragment');
    await http.get('/example').expect(200, 'full');
    await http.get('/both').set(AJAX).expect(200, 'full');
    await http.get('/only').expect(404);
  });

  it('keep a [cli] route from HTTP, whatever the headers', async () => {
    const { f3, http } = await start();
    f3.route('GET /cache/clear [cli]', () => 'cleared');
    await http.get('/cache/clear?cli=1').set({ 'X-Requested-With': 'cli', 'User-Agent': 'cli', Cli: '1' }).expect(404);
    await http.options('/cache/clear').expect(404);
    assert.equal((await f3.mock('GET /cache/clear [cli]')).body, 'cleared');
  });

  it('trigger an error', async () => {
    const { f3, http } = await start();
    f3.route('GET /dogs/@breed', (request) => (request.params.breed === 'pug' ? 'pug' : f3.error(404, 'No such dog.')));
    await http.get('/dogs/pug').expect(200);
    await http.get('/dogs/cat').expect(404, /No such dog\./);
  });

  it('run beforeRoute and afterRoute, inherited ones too, on a controller built for the request', async () => {
    const calls: string[] = [];
    class Base {
      beforeRoute(request): unknown {
        calls.push('before');
        return request.hasQuery('guest') ? f3.reroute('/login') : undefined;
      }
      afterRoute() {
        calls.push('after');
      }
    }
    class User extends Base {
      static inject = [HttpRequest];
      constructor(readonly request: HttpRequest) {
        super();
      }
      override beforeRoute(request) {
        calls.push('own');
        return super.beforeRoute(request);
      }
      logout() {
        calls.push('logout');
        return this.request.path;
      }
    }
    const { f3, http } = await start([User]);
    f3.route('GET /logout', 'User->logout');
    await http.get('/logout').expect(200, '/logout');
    assert.deepEqual(calls.splice(0), ['own', 'before', 'logout', 'after']);
    await http.get('/logout?guest').expect(302).expect('Location', '/login');
    assert.deepEqual(calls, ['own', 'before']);
  });

  describe('with a dynamic handler', () => {
    class Products {
      static jazz() {
        return 'jazz';
      }
      field = () => 'field';
      get secret() {
        return () => 'getter';
      }
      beforeRoute() {}
      afterRoute() {}
      beforeroute() {
        return 'hook';
      }
      itemize() {
        return 'itemized';
      }
      _private() {
        return 'private';
      }
      toString() {
        return 'text';
      }
    }

    it('let the URL pick the method and the class', async () => {
      const { f3, http } = await start({ Products, Main: Products });
      f3.route('GET /products/@action', 'Products->@action');
      f3.route('GET /public/@genre', 'Main::@genre');
      f3.route('GET /public/@controller/@action', '@controller->@action');
      f3.route('GET /braced/@start', 'Products->{@start}ize');
      await http.get('/products/itemize').expect(200, 'itemized');
      await http.get('/public/jazz').expect(200, 'jazz');
      await http.get('/public/products/itemize').expect(200, 'itemized');
      await http.get('/braced/item').expect(200, 'itemized');
    });

    it('answer 404 for anything but a declared, public method of a class in that namespace', async () => {
      const { f3, http } = await start({ Products, Admin: { Products } });
      f3.route('GET /object/@controller/@action', '@controller->@action');
      f3.route('GET /static/@controller/@action', '@controller::@action');
      const hidden = ['constructor', '__proto__', 'toString', 'valueOf', 'beforeRoute', 'afterRoute', 'beforeroute'];
      for (const name of [...hidden, '_private', 'secret', 'field', 'missing', 'ITEMIZE', 'jazz']) {
        await http.get(`/object/Products/${name}`).expect(404);
      }
      for (const name of ['call', 'bind', 'name', 'prototype', 'itemize'])
        await http.get(`/static/Products/${name}`).expect(404);
      for (const name of [
        'constructor',
        '__proto__',
        'Object',
        'Admin',
        'Admin%5CProducts',
        'Admin%2FProducts',
        'Admin.Products',
      ]) {
        await http.get(`/object/${name}/itemize`).expect(404);
      }
    });
  });

  describe('from map', () => {
    class Item {
      get(request) {
        return `get ${request.params.item}`;
      }
      post() {
        return 'post';
      }
      put() {
        return 'put';
      }
      delete() {
        return 'delete';
      }
      options() {
        return 'never';
      }
    }
    const ALLOW = 'GET, HEAD, POST, PUT, DELETE, OPTIONS';

    for (const [route, target] of [
      ['/cart/@item', 'Item'],
      ['/cart/@item', Item],
      ['/cart/@item', new Item()],
      ['/@class/@item', 'Rest\\@class'],
    ] as const) {
      it(`serve the verbs of ${typeof target === 'string' ? target : `a given ${typeof target}`}, 405, OPTIONS and _method`, async () => {
        const { f3, http } = await start({ Item, Rest: { Cart: Item } });
        f3.map(route, target);
        await http.get('/cart/123').expect(200, 'get 123');
        await http.head('/cart/123').expect(200);
        await http.post('/cart/123').expect(200, 'post');
        await http.delete('/cart/123').expect(200, 'delete');
        await http.post('/cart/123').type('form').send({ _method: 'PUT' }).expect(200, 'put');
        await http.patch('/cart/123').expect(405).expect('Allow', ALLOW);
        await http.options('/cart/123').expect(204).expect('Allow', ALLOW);
        await http.get('/other/123').expect(404);
      });
    }

    it('take a method prefix and a modifier', async () => {
      const { f3, http } = await start({ Item: { do_get: () => 'do', onGet: () => 'on' } }, { premap: 'do_' });
      f3.map('/a [ajax]', 'Item');
      f3.map('/b', 'Item', { prefix: 'on' });
      await http.get('/a').set(AJAX).expect(200, 'do');
      await http.get('/a').expect(404);
      await http.get('/b').expect(200, 'on');
    });
  });

  it('send a throttled body whole, with its type and length, and no faster than asked', async () => {
    const { f3, http } = await start();
    const body = { text: 'é'.repeat(10_240) };
    f3.route('GET /slow', () => body, { kbps: 100 });
    const started = performance.now();
    const { headers } = await http.get('/slow').expect(200, body).expect('Content-Type', /json/);
    assert.ok(performance.now() - started >= 150);
    assert.equal(Number(headers['content-length']), Buffer.byteLength(JSON.stringify(body)));
  });
});

describe('a Fat-Free declaration', () => {
  class Beer {
    list() {
      return 'list';
    }
  }
  const start = () => fatFree(new Router(), { classes: { Beer, Main: { Home: Beer } } });
  const here = /Declared at test.dialects.fat-free.routes\.test\.ts:\d+/;

  for (const [route, handler, code, message] of [
    ['/beer', 'Beer->list', 'E_PATTERN_SYNTAX', /Write GET \/beer\./],
    ['GET', 'Beer->list', 'E_PATTERN_SYNTAX', /verbs, a space and a path/],
    ['GET beer', 'Beer->list', 'E_PATTERN_SYNTAX', /Write \/beer\./],
    ['GTE /beer', 'Beer->list', 'E_UNKNOWN_HTTP_METHOD', /Did you mean "GET"/],
    ['GET /beer [ajx]', 'Beer->list', 'E_PATTERN_SYNTAX', /Did you mean "ajax"/],
    ['GET /beer [ajax', 'Beer->list', 'E_PATTERN_SYNTAX', /a modifier as \[ajax\]/],
    ['GET @beer-list: /beer', 'Beer->list', 'E_PATTERN_SYNTAX', /Write @beer_list\./],
    ['GET @beer /beer', 'Beer->list', 'E_PATTERN_SYNTAX', /Write @beer: \/beer\./],
    ['POST @beer', 'Beer->list', 'E_PATTERN_SYNTAX', /No route is named "beer"/],
    ['GET /beer/:id', 'Beer->list', 'E_PATTERN_SYNTAX', /GET \/beer\/:id\n {12}\^\n {2}Write @id\./],
    ['GET /beer/{id}', 'Beer->list', 'E_PATTERN_SYNTAX', /Write @id\./],
    ['GET /beer/{@id', 'Beer->list', 'E_PATTERN_SYNTAX', /Write \{@name\}/],
    ['GET /beer?a=1', 'Beer->list', 'E_PATTERN_SYNTAX', /no query/],
    ['GET /@a/@a', 'Beer->list', 'E_PATTERN_SYNTAX', /appears twice/],
    ['GET /beer', 'Bear->list', 'E_UNKNOWN_CLASS', /Did you mean "Beer"/],
    ['GET /beer', 'MainHome->list', 'E_UNKNOWN_CLASS', /double each backslash/],
    ['GET /beer', 'Beer->lsit', 'E_UNKNOWN_METHOD', /Did you mean "list"/],
    ['GET /beer', 'Beer::list', 'E_UNKNOWN_METHOD', /Write Beer->list/],
    ['GET /beer', 'Beer.list', 'E_INVALID_HANDLER', /'Class->method'/],
    ['GET /beer/@action', 'Beer->@acton', 'E_INVALID_HANDLER', /Did you mean "action"/],
    ['GET /beer/@action', 'Bear->@action', 'E_UNKNOWN_CLASS', /"Bear"/],
  ] as const) {
    it(`refuses ${route} = ${handler} with the place and the remedy`, () => {
      assert.throws(() => start().route(route, handler), { code, message });
      assert.throws(() => start().route(route, handler), { message: here });
    });
  }

  it('refuses a duplicate, a ttl in seconds, a map with verbs, and an unknown option', () => {
    const f3 = start();
    f3.route('GET /beer/@a', 'Beer->list');
    assert.throws(() => f3.route('GET /beer/@b', 'Beer->list'), { code: 'E_DUPLICATE_ROUTE' });
    assert.throws(() => f3.route('GET /', 'Beer->list', 60 as never), /cache: '60s'/);
    assert.throws(() => f3.map('GET /beer', 'Beer'), /takes its verbs from its class/);
    assert.throws(() => f3.map('/beer', 'Beer'), /Beer has none of the methods get\(\)/);
    assert.throws(() => fatFree(new Router(), { clases: {} } as never), /Did you mean "classes"/);
  });

  it('shows in the list, and is a target for the native uri', () => {
    const router = new Router();
    fatFree(router, { classes: [Beer] }).route('GET @beer: /beer/@country [sync]', 'Beer->list', { meta: { a: 1 } });
    const { name, pattern, when, handler, notation, meta } = router.list()[0]!;
    assert.deepEqual(
      [name, pattern, when, handler, notation, meta],
      ['beer', '/beer/@country', 'sync', 'Beer->list', 'fat-free', { a: 1 }],
    );
    assert.equal(router.uri([Beer, 'list'], { country: 'de' }), '/beer/de');
  });
});

describe('a duration in place of the options of a Fat-Free route', () => {
  it('is its time in the page cache', async () => {
    let calls = 0;
    const f3 = fatFree(new Router());
    f3.route('GET /', () => `call ${++calls}`, '60s');
    await f3.mock('GET /');
    assert.equal(String((await f3.mock('GET /')).body), 'call 1');
    assert.throws(() => f3.route('GET /a', () => '', 'soon'), { code: 'E_INVALID_OPTION' });
  });
});
