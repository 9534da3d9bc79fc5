import assert from 'node:assert/strict';
import { html, ok, Router, redirect, Session, WithMiddleware } from 'bothways';
import { DynamicRoutePart, flow, ResolveResult, UriConstraints, uriFor } from 'bothways/flow';
import { memorySessions } from 'bothways/stores';
import { discoveredClasses } from '../../../src/routing/decorators/discover.js';
import { frameworkHosts, onEveryHost, serve } from '../../support/hosts.js';
import { refuses, tableOf, target } from './support.js';

class Base {
  inheritedAction() {
    return 'inherited';
  }
}

class ProductController extends Base {
  static staticAction = () => 'reached';
  indexAction = undefined;
  listAction({ params, query }) {
    return { params, query };
  }
  showAction({ params }) {
    return { product: params.product ?? params.order.product };
  }
  textAction() {
    return '<a/>';
  }
  typedAction() {
    return ok('a,b').contentType('csv');
  }
  pageAction() {
    return html`<p></p>`;
  }
  async goAction(request) {
    return redirect(await uriFor(request, { '@action': 'list', ...request.query }));
  }
  helper() {
    return 'reached';
  }
  _hiddenAction() {
    return 'reached';
  }
  initializeAction() {
    return 'reached';
  }
  initializeListAction() {
    return 'reached';
  }
  get getterAction() {
    return () => 'reached';
  }
}

class StandardController {
  static inject = [Session];
  constructor(readonly session) {}
  beforeRoute(request) {
    return request.query.stop === undefined;
  }
  indexAction() {
    this.session.set('visits', this.session.get('visits', 0) + 1);
    return { visits: this.session.get('visits') };
  }
}

const controllers = [ProductController, StandardController];
const routes = [
  { name: 'Home', uriPattern: '', defaults: { '@package': 'My.Demo' } },
  { uriPattern: 'only', defaults: target('Product', 'text'), httpMethods: ['GET', 'PUT'] },
  { uriPattern: 'demo/{@controller}/{@action}(.{@format})', defaults: { '@package': 'My.Demo', '@format': '' } },
];

onEveryHost('Flow routes', (host) => {
  async function start(options = {}) {
    const router = new host.Router({ session: { store: memorySessions() }, ...options });
    await flow(router, { routes, controllers });
    return { router, ...(await serve(host, router)) };
  }

  it('run the action that the values name, in any letter case, with the values as params', async () => {
    const { http } = await start();
    const params = target('PRODUCT', 'List', { '@format': '' });
    await http.get('/demo/PRODUCT/List?@action=text').expect(200, { params, query: { '@action': 'text' } });
    await http.get('/demo/product/inherited').expect(200, 'inherited');
  });

  it('go through middleware, sessions, hooks and the CSRF check', async () => {
    const { router, agent } = await start();
    router.use(async (request, next) => (await next()).header('X-Route', request.route.name));
    const browser = agent();
    await browser.get('/').expect('X-Route', 'Home').expect({ visits: 1 });
    await browser.post('/').expect({ visits: 2 });
    await browser.get('/?stop').expect(403);
    await browser.post('/').set('Sec-Fetch-Site', 'cross-site').expect(403);
  });

  it('are tried after the other routes, whenever those were declared', async () => {
    const { router, http } = await start();
    router.get('/{any}', () => 'native');
    await http.get('/only').expect('native');
    assert.equal(router.match('GET', '/'), null);
  });

  it('answer HEAD, a wrong method and a broken escape as other routes do', async () => {
    const { http } = await start();
    await http.head('/only').expect(200);
    await http.post('/only').expect(405).expect('Allow', 'GET, HEAD, PUT, OPTIONS');
    await http.get('/demo/product/%zz').expect(400);
  });

  it('never reach a method that is not an action, or a class that was not passed', async () => {
    const { http } = await start();
    const actions = ['helper', 'constructor', '__proto__', 'toString', '_hidden', 'getter', 'static', 'index'];
    for (const action of [...actions, 'initialize', 'initializeList', 'listAction', 'beforeRoute']) {
      await http.get(`/demo/product/${action}`).expect(404);
    }
    for (const name of ['base', 'object', '__proto__', 'constructor'])
      await http.get(`/demo/${name}/inherited`).expect(404);
  });

  it('answer 404 where a route names a controller or an action that is missing', async () => {
    const router = new host.Router();
    const broken = [
      { uriPattern: 'a', defaults: target('Missing', 'list') },
      { uriPattern: 'b', defaults: target('Product', 'missing') },
    ];
    await tableOf(broken, { controllers }, router);
    const { http } = await serve(host, router);
    for (const path of ['/a', '/b']) {
      const { text } = await http
        .get(path)
        .accept('json')
        .expect(404)
        .expect('Content-Type', /problem\+json/);
      assert.doesNotMatch(text, /missing/i);
    }
  });

  it('take the default content type from @format', async () => {
    const { http } = await start();
    await http.get('/demo/product/text.xml').expect('Content-Type', /^application\/xml/);
    await http.get('/demo/product/text.html').expect('Content-Type', /^text\/html/);
    for (const path of ['text', 'text.unknown', 'text.text%2Fhtml']) {
      await http.get(`/demo/product/${path}`).expect('Content-Type', /^text\/plain/);
    }
    await http.get('/demo/product/typed.xml').expect('Content-Type', /^text\/csv/);
    await http.get('/demo/product/page.xml').expect('Content-Type', /^text\/html/);
    await http.get('/demo/product/list.html').expect('Content-Type', /^application\/json/);
  });

  it('link to other actions, with the package and the controller filled in', async () => {
    const { http, errors } = await start({ baseUrl: '/app' });
    await http.get('/demo/product/go').expect('Location', '/app/demo/product/list');
    await http.get('/demo/product/go?@controller=Other&@format=xml').expect('Location', '/app/demo/other/list.xml');
    await http.get('/demo/product/go?surplus=1').expect(500);
    assert.match(errors[0].message, /No Flow route resolves .*surplus: "1"/);
  });

  it('work, and link, below the prefix of each mount', async () => {
    const inner = new Router();
    const table = await flow(inner, { routes, controllers });
    const router = new host.Router().mount('/{locale}/shop', inner).mount('/old', inner, { name: 'old.' });
    router.get('/{locale}/link', (request) => table.resolve(target('Product', 'list'), { request }));
    const { http } = await serve(host, router);
    await http.get('/de/shop/demo/product/go').expect('Location', '/de/shop/demo/product/list');
    await http.get('/old/demo/product/go').expect('Location', '/old/demo/product/list');
    await http.get('/fr/link').expect('/fr/shop/demo/product/list');
    await http.get('/demo/product/go').expect(404);
  });

  it('hand an action the object of an object part, or answer 404 once it is gone', async () => {
    const stock = new Map([['7', { id: 7, name: 'Tea' }]]);
    const router = new host.Router();
    const withPart = (name, prefix) => ({
      uriPattern: `${prefix}/{${name}}`,
      defaults: target('Product', 'show'),
      routeParts: { [name]: { objectType: 'Product' } },
    });
    const objectTypes = { Product: { identity: ['name'], resolve: async (id) => stock.get(id) } };
    const table = await tableOf(
      [withPart('product', 'a'), withPart('order.product', 'b')],
      { controllers, objectTypes },
      router,
    );
    const { http } = await serve(host, router);
    await http
      .get(await table.resolve(target('Product', 'show', { product: stock.get('7') })))
      .expect({ product: stock.get('7') });
    await http.get('/b/tea').expect({ product: stock.get('7') });
    stock.clear();
    await http.get('/a/tea').expect(404);
  });

  it('look up no object for a caller whom a guard refuses', async () => {
    const asked: string[] = [];
    const router = new host.Router().before('GET', '/*', (request) => request.hasQuery('key'));
    const resolve = (id) => (asked.push(id), id === '1' ? { id } : null);
    const route = {
      uriPattern: '{product}',
      defaults: target('Product', 'show'),
      routeParts: { product: { objectType: 'P' } },
    };
    await tableOf([route], { controllers, objectTypes: { P: { resolve } } }, router);
    const { http } = await serve(host, router);
    for (const path of ['/1', '/2']) await http.get(path).expect(403);
    assert.deepEqual(asked, []);
    await http.get('/1?key').expect({ product: { id: '1' } });
    await http.get('/2?key').expect(404);
    assert.deepEqual(asked, ['1', '2']);
  });
});

onEveryHost(
  'Flow routes in an app',
  (host) => {
    const isKoa = host.kind === 'koa';

    it('match by the routing parameters of its middleware, and never link to the Host header', async () => {
      let calls = 0;
      class Secure extends DynamicRoutePart {
        matchValue() {
          calls++;
          return this.parameters.getValue('scheme') === 'https';
        }
        resolveValue() {
          return new ResolveResult('', UriConstraints.create().withScheme('https'));
        }
      }
      const router = new host.Router({ baseUrl: 'https://example.com' });
      const secure = { uriPattern: '{x}', defaults: target('Product', 'text'), routeParts: { x: { handler: Secure } } };
      await flow(router, { routes: [secure, routes[1]], controllers });
      router.get('/link', (request) => uriFor(request, target('Product', 'text')));
      const note = (state, scheme, next) => {
        state.routingParameters = { scheme };
        return next();
      };
      const before = (app) =>
        app.use(
          isKoa
            ? (ctx, next) => note(ctx.state, ctx.protocol, next)
            : (req, res, next) => note(res.locals, req.protocol, next),
        );
      const { http } = await serve(host, router, { before, proxy: true });

      await http.get('/').set('X-Forwarded-Proto', 'https').expect(200);
      await http.get('/').expect(404);
      assert.equal(calls, 2);
      await http.get('/link').set('Host', 'other.example').expect('https://example.com/');
      await http.get('/link').set('X-Forwarded-Proto', 'https').expect('/');
    });

    it('leave it the paths for which a catch-all has no action', async () => {
      const router = new host.Router();
      const table = await flow(router, { routes, controllers });
      const after = (app) => app.use(isKoa ? (ctx) => (ctx.body = 'host') : (_req, res) => res.send('host'));
      const { http } = await serve(host, router, { after });
      await http.get('/demo/other/list').expect(200, 'host');
      await http.post('/demo/product/other').expect(200, 'host');
      assert.equal((await table.match('/demo/other/list')).index, 2);
    });

    it('leave other paths to it', async () => {
      const router = new host.Router();
      await flow(router, { routes, controllers });
      const after = (app) => app.use(isKoa ? (ctx) => (ctx.body = 'host') : (_req, res) => res.send('host'));
      await (await serve(host, router, { after })).http.get('/elsewhere/100%').expect(200, 'host');
    });
  },
  frameworkHosts,
);

describe('the controllers of a Flow table', () => {
  const named = (text: string) =>
    class NodeController {
      showAction() {
        return text;
      }
    };
  const [A, B] = [named('a'), named('b')];
  async function answer(given, url, router = new Router()) {
    const defaults = { '@subpackage': 'Sub', '@controller': 'Frontend\\Node', '@action': 'show' };
    const all = [{ uriPattern: 'deep/{@package}', defaults }, { uriPattern: '{@package}/{@controller}/{@action}' }];
    await flow(router, { routes: all, controllers: given });
    const { status, body } = await router.dispatch({ url });
    return status === 200 ? body : status;
  }

  it('may be given by their PHP names, by package or by short names', async () => {
    const byName = { 'My\\A\\Controller\\NodeController': A, '\\My\\B\\Sub\\Controller\\Frontend\\NodeController': B };
    assert.equal(await answer(byName, '/my.a/node/show'), 'a');
    assert.equal(await answer(byName, '/deep/my.b'), 'b');
    assert.equal(await answer(byName, '/my.b/node/show'), 404);
    assert.equal(await answer({ 'My.A': [A], 'My.B': { Node: B } }, '/my.b/node/show'), 'b');
    assert.equal(await answer({ Other: A }, '/any/other/show'), 'a');
    assert.equal(await answer([A], '/deep/any'), 'a');
  });

  it('may have the package in their key, and must be classes', async () => {
    for (const key of ['My.A.Node', 'My.A/Node', 'My.A\\NodeController', 'My.A:Node', 'My.A.Controller.Node', 'My.A']) {
      assert.equal(await answer({ [key]: A }, '/my.a/node/show'), 'a', key);
      assert.equal(await answer({ [key]: A }, '/my.b/node/show'), 404, key);
    }
    for (const given of [[new A()], { Node: new A() }, { 'My.A': [new A()] }, { Node: { showAction() {} } }]) {
      await refuses(answer(given, '/'), 'E_INVALID_OPTION', /must be a class itself/);
    }
  });

  it('have one spelling in a URL, apart from letter case', async () => {
    const byPackage = { 'My.A': { Node: A, 'Frontend\\Node': A }, 'My.B': [B] };
    assert.equal(await answer(byPackage, '/MY.a/NODE/show'), 'a');
    assert.equal(await answer(byPackage, '/my.a/frontend%5Cnode/show'), 'a');
    const strangers = ['.node', 'x.node', '%5Cnode', 'x%5Cnode', 'x%2Fnode', 'frontend.node', 'nodecontroller'];
    for (const name of [...strangers, 'my.b.controller.node', 'my%5Cb%5Ccontroller%5Cnode']) {
      for (const given of [byPackage, [A]]) assert.equal(await answer(given, `/my.a/${name}/show`), 404, name);
    }
    for (const key of ['.my.a', 'my..a', 'my.a.', 'my%5Ca', 'my%2Fa']) {
      assert.equal(await answer(byPackage, `/${key}/node/show`), 404, key);
    }
  });

  it('include those that were discovered', async () => {
    const router = new Router();
    discoveredClasses(router).add(A).add(Base);
    assert.equal(await answer([], '/any/node/show', router), 'a');
    assert.equal((await router.dispatch({ url: '/any/base/inherited' })).status, 404);
  });

  it('are refused if two have one name, or if a decorator guards them in vain', async () => {
    @WithMiddleware(() => 'refused')
    class AdminController extends Base {}
    await refuses(answer([A, B], '/'), 'E_AMBIGUOUS_CLASS', /by package/);
    await refuses(answer([AdminController], '/'), 'E_INVALID_CONTROLLER', /beforeRoute/);
  });
});
