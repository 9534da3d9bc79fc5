import assert from 'node:assert/strict';
import { openapi } from 'bothways/openapi';
import { z } from 'zod';
import { SECRET } from '../support/routes.js';
import { collectWarnings, listed, listenTo, onEveryStack, setUp, stacks } from './support.js';

onEveryStack('router.adopt', (stack) => {
  const { handler } = stack;
  const ok = handler(() => ({ ok: true }));
  const say = (text: string) => handler(() => [text]);
  /** Answers with the link to a route, as the request writes it. */
  const linkTo = (name: string, values?) => handler((routing) => [routing.uri(name, values)]);

  /** An adopted app. Adopting comes first, so that every version of Express shows its mount paths. */
  function adoptedApp(routerOptions = {}, adoptOptions = {}) {
    const app = stack.app();
    const router = new stack.Router({ secret: SECRET, ...routerOptions }).adopt(app, adoptOptions);
    const mounted = (path?: string, parent = app) => {
      const routes = stack.router();
      stack.use(parent, routes, path);
      return routes;
    };
    return { app, router, mounted, start: () => listenTo(stack, app) };
  }

  it('lists routes with their names, handlers, middleware and the line of their with()', () => {
    const { router, app, routes } = setUp(stack);
    function audit(..._args) {}
    function showPost() {}
    routes.get('/posts/:post', audit, router.with({ name: 'post', signed: true, meta: { a: 1 } }), showPost);
    routes.all('/any', ok);
    const [post, any] = router.adopt(app).list();
    assert.deepEqual(
      [post.name, post.methods, post.handler, post.middleware, post.meta, post.notation, any.methods],
      ['post', ['GET'], 'showPost', ['audit', 'VerifySignature'], { a: 1 }, 'adopted', ['ANY']],
    );
    assert.match(post.source, /adopt\.test\.ts:\d+$/);
  });

  it('writes links and signed links with full mount paths, from anywhere', async () => {
    const { app, router, mounted, start } = adoptedApp();
    const shop = stack.app();
    stack.mount(app, '/shop', shop);
    const orders = mounted('/orders', shop);
    orders.get('/:id', router.with({ name: 'order', signed: true }), linkTo('home'));
    orders.get('/', router.with({ name: 'orders', signed: true }), linkTo('order', { id: 2 }));
    mounted().get('/', router.with({ name: 'home' }), linkTo('orders'));
    assert.deepEqual(listed(router), ['GET /shop/orders/:id', 'GET /shop/orders', 'GET /']);
    const { http } = await start();
    await http.get(router.signedUri('order', { id: "o'b é" })).expect(200, ['/']);
    await http.get(router.temporarySignedUri('orders', '1m')).expect(200, ['/shop/orders/2']);
    await http.get(router.signedUri('order', { id: 1 }).replace('/1', '/2')).expect(403);
    await http.get('/').expect(200, ['/shop/orders']);
  });

  it('links to the first mount of a router that is mounted twice, and within a request to its own', async () => {
    const { app, router, start } = adoptedApp();
    const api = stack.router();
    api.get(
      '/users/:id',
      router.with({ name: 'user', signed: true }),
      handler((routing) => [routing.isCurrent('user')]),
    );
    api.get(
      '/me',
      router.with({}),
      handler((routing) => [routing.signedUri('user', { id: 1 })]),
    );
    for (const path of ['/v1', '/v2']) stack.use(app, api, path);
    assert.deepEqual(listed(router), ['GET /v1/users/:id', 'GET /v1/me', 'GET /v2/users/:id', 'GET /v2/me']);
    assert.equal(router.uri('user', { id: 1 }), '/v1/users/1');
    const { http } = await start();
    const [link] = (await http.get('/v2/me')).body;
    assert.match(link, /^\/v2\/users\/1\?/);
    await http.get(link).expect(200, [true]);
    await http.get(link.replace('v2', 'v1')).expect(403);
  });

  it('lists each path of a list and each RegExp, and links to the first path that has a link', async () => {
    const { router, mounted, start } = adoptedApp();
    const routes = mounted();
    routes.get(
      ['/a/:id', '/b/:id'],
      router.with({ name: 'both' }),
      handler(({ route }) => [route.pattern]),
    );
    routes.get(/^\/n\/(\d+)$/, router.with({ name: 'number', bind: {} }), ok);
    assert.deepEqual(listed(router), ['GET /a/:id', 'GET /b/:id', String.raw`GET /^\/n\/(\d+)$/`]);
    assert.equal(router.uri('both', { id: 1 }), '/a/1');
    assert.throws(() => router.uri('number'), { code: 'E_NO_URI' });
    const { http } = await start();
    await http.get('/b/1').expect(200, ['/b/:id']);
    await http.get('/n/1').expect(200);
  });

  it('encodes a separator that the host would split at', async () => {
    const { router, mounted, start } = adoptedApp();
    mounted().get(
      '/:from-:to',
      router.with({ name: 'flight' }),
      handler((_routing, { params }) => params),
    );
    const { http } = await start();
    for (const values of [
      { from: 'a-b', to: 'c' },
      { from: 'a', to: 'b-c' },
    ])
      await http.get(router.uri('flight', values)).expect(200, values);
  });

  it('follows routes that are added, replaced and removed later, and frees their names', () => {
    const { router, mounted } = adoptedApp();
    const routes = mounted('/api');
    for (const name of ['a', 'b', 'c']) routes.get(`/${name}`, router.with({ name }), ok);
    assert.equal(router.uri('b'), '/api/b');
    routes.stack[1] = stack.router().get('/new', router.with({ name: 'new' }), ok).stack[0];
    assert.throws(() => router.uri('b'), { code: 'E_UNKNOWN_ROUTE' });
    assert.equal(router.uri('new'), '/api/new');
    routes.stack = routes.stack.slice(1);
    routes.get('/again', router.with({ name: 'a' }), ok);
    assert.equal(router.uri('a'), '/api/again');
    routes.stack.pop();
    router.get('/ours', { name: 'a' }, () => '');
    assert.deepEqual(listed(router), ['GET /api/new', 'GET /api/c', 'GET /ours']);
  });

  it('lists each route once when an app and its router are both adopted, in any order', () => {
    const { app, router, mounted } = adoptedApp();
    const routes = mounted('/api').get('/a', router.with({ name: 'a' }), ok);
    assert.deepEqual(listed(router.adopt(routes).adopt(app)), ['GET /api/a']);
    assert.deepEqual(listed(new stack.Router().adopt(routes).adopt(app)), ['GET /api/a']);
  });

  it('adopts routers one by one, which may share a named with() but no other name', () => {
    const router = new stack.Router();
    const home = router.with({ name: 'home' });
    const clash = new stack.Router().with({ name: 'home' });
    router.adopt(stack.router().get('/a', home, ok)).adopt(stack.router().get('/b', ok));
    router.adopt(stack.router().get('/c', home, ok));
    assert.throws(() => router.adopt(stack.router().get('/d', clash, ok)), { code: 'E_DUPLICATE_NAME' });
    assert.deepEqual([listed(router), router.uri('home')], [['GET /a', 'GET /b', 'GET /c'], '/a']);
  });

  it('describes the schemas, bindings and signatures of with() in OpenAPI', () => {
    const { router, mounted } = adoptedApp();
    const steps = { name: 'rate', validate: z.object({ stars: z.number() }), bind: { kind: ['a', 'b'] }, signed: true };
    mounted('/api').post('/:kind', router.with(steps), ok);
    const { operationId, parameters, requestBody, responses } = openapi(router).paths['/api/{kind}']!.post!;
    assert.equal(operationId, 'rate');
    assert.deepEqual(parameters![0]!.schema, { type: 'string', enum: ['a', 'b'] });
    assert.match(JSON.stringify(requestBody), /"stars":\{"type":"number"/);
    assert.deepEqual(Object.keys(responses), ['400', '403', '404', '2XX']);
  });

  it('leaves a guard for all methods out of OpenAPI, unless it has a name', () => {
    const { router, mounted } = adoptedApp();
    mounted()
      .all('/guard', stack.pass)
      .all('/proxy', router.with({ name: 'proxy' }), stack.pass)
      .all('/any', ok);
    assert.deepEqual(Object.keys(openapi(router).paths).sort(), ['/any', '/proxy']);
  });

  it('warns that a router which is mounted in another keeps its adopted routes to itself', () => {
    const warned = collectWarnings();
    new stack.Router().mount('/a', adoptedApp().router);
    const inner = new stack.Router();
    new stack.Router().mount('/b', inner);
    inner.adopt(stack.app());
    adoptedApp().router.mount('/c', new stack.Router());
    assert.deepEqual(warned, Array(2).fill('BOTHWAYS_MOUNTED_ADOPTER'));
  });

  it('adds no further wrappers when it is called again, or for a router inside', () => {
    const options = { index: true, allowedMethods: true };
    const { app, router, mounted } = adoptedApp({}, options);
    const routes = mounted();
    const methods = () => [app.use, app.handle, routes.use, routes.handle, routes.match];
    const before = methods();
    router.adopt(app, options).adopt(routes, { index: true });
    assert.deepEqual(methods(), before);
  });

  it('links both ways when our router is mounted at a path of the adopted app', async () => {
    for (const baseUrl of [undefined, 'https://example.com/v2']) {
      const { app, router, mounted, start } = adoptedApp({ baseUrl });
      router.get('/ours', { name: 'ours' }, (request) => [request.uri('theirs')]);
      stack.mount(app, '/v2', router.middleware());
      mounted('/old').get('/theirs', router.with({ name: 'theirs', signed: true }), linkTo('ours'));
      const { http } = await start();
      await http.get('/v2/ours').expect(200, ['/old/theirs']);
      await http.get(router.signedUri('theirs')).expect(200, ['/v2/ours']);
    }
  });

  it('puts the path of baseUrl before adopted links when a proxy removes that path', async () => {
    const { app, router, mounted, start } = adoptedApp({ baseUrl: 'https://example.com/shop' });
    app.use(router.middleware());
    mounted('/old').get('/a', router.with({ name: 'a', signed: true }), linkTo('a'));
    await (await start()).http.get(router.signedUri('a').replace('/shop', '')).expect(200, ['/shop/old/a']);
  });

  it('starts the links of an adopted router where the request found it mounted', async () => {
    const [app, routes, router] = [stack.app(), stack.router(), new stack.Router({ secret: SECRET })];
    routes.get('/a', router.with({ name: 'a', signed: true }), ok);
    routes.get(
      '/link',
      router.with({}),
      handler((routing) => [routing.signedUri('a')]),
    );
    stack.use(app, routes, '/api');
    router.adopt(routes);
    const { http } = await listenTo(stack, app);
    const [link] = (await http.get('/api/link')).body;
    assert.match(link, /^\/api\/a\?/);
    await http.get(link).expect(200);
  });

  it('refuses to sign a link that would open another adopted route', () => {
    const { router, mounted } = adoptedApp();
    mounted()
      .get('/export/all', router.with({ signed: true }), ok)
      .get('/export/:user', router.with({ name: 'export', signed: true }), ok);
    assert.match(router.signedUri('export', { user: 'ann' }), /^\/export\/ann\?/);
    assert.throws(() => router.signedUri('export', { user: 'all' }), { code: 'E_URI_VALUE', message: /export\/all/ });
  });

  it('keeps serving a route that is added later with a mistake, and reports the mistake', async () => {
    const warnings = collectWarnings();
    const { router, mounted, start } = adoptedApp();
    const [first, second] = [router.with({ name: 'twice' }), router.with({ name: 'twice' })];
    mounted().get('/a', first, ok).get('/b', second, ok);
    await (await start()).http.get('/b').expect(200);
    assert.deepEqual(warnings, ['BOTHWAYS_ADOPTED_ROUTE']);
    assert.throws(() => router.uri('twice'), { code: 'E_DUPLICATE_NAME' });
    assert.throws(() => router.list(), { code: 'E_DUPLICATE_NAME', message: /Rename one/ });
  });

  it('refuses anything else, and says what to pass instead', () => {
    const router = new stack.Router();
    const other = stacks.find(({ kind }) => kind !== stack.kind)!;
    const cases = [
      [undefined, /Pass the app/],
      [() => {}, /Pass the app/],
      [other.app(), new RegExp(`bothways/${other.kind}`)],
      [other.router(), new RegExp(`bothways/${other.kind}`)],
      [new stack.Router(), /router\.mount\(\)/],
      [stacks[0]!.router().routes(), /not its routes\(\)/],
    ];
    for (const [target, message] of cases)
      assert.throws(() => router.adopt(target), { code: 'E_NOT_A_ROUTER', message });
    assert.throws(() => router.adopt(stack.app(), { indexed: true }), { code: 'E_UNKNOWN_OPTION' });
  });

  describe('beside our own routes', () => {
    it('leaves a path to the more specific adopted route, and takes the rest', async () => {
      const { app, router, mounted, start } = adoptedApp();
      for (const path of ['/articles/:slug', '/same/:id', '/files/{*path}']) router.any(path, () => ['ours']);
      app.use(router.middleware());
      const { http } = await start();
      await http.get('/articles/feed').expect(200, ['ours']);
      const routes = mounted();
      for (const path of ['/articles/feed', '/same/:key', '/files/:name', '/:any/other'])
        routes.get(path, say('theirs'));
      routes.get('/articles/passed', stack.pass);
      for (const path of ['/articles/feed', '/articles/feed/', '/files/a'])
        await http.get(path).expect(200, ['theirs']);
      for (const path of ['/articles/other', '/articles/passed', '/same/1', '/files/a/b'])
        await http.get(path).expect(200, ['ours']);
      await http.post('/articles/feed').expect(200, ['ours']);
      assert.equal(router.match('GET', '/articles/feed'), null);
    });

    it('compares whole paths when our router is mounted', async () => {
      const { app, router, mounted, start } = adoptedApp();
      router.get('/:slug', () => ['ours']);
      stack.mount(app, '/articles', router.middleware());
      mounted().get('/articles/feed', say('theirs')).get('/about', say('theirs'));
      const { http } = await start();
      await http.get('/articles/feed').expect(200, ['theirs']);
      await http.get('/articles/about').expect(200, ['ours']);
    });
  });

  describe('with allowedMethods', () => {
    it('answers another method on a known path with 405, unless something else answers', async () => {
      const { app, mounted, start } = adoptedApp({}, { allowedMethods: true });
      mounted('/api').get('/a/:id', ok).get('/passed', stack.pass).get('/late', ok);
      mounted('/api').put('/a/:id', ok);
      const { http } = await start();
      await http.delete('/api/a/1').expect('allow', 'GET, HEAD, PUT, OPTIONS').expect(405);
      await http.put('/api/a/1').expect(200);
      await http.get('/api/passed').expect(404);
      await http.delete('/api/nothing').expect(404);
      await http.options('/api/a/1').expect('allow', /GET/);
      stack.mount(app, '/api/late', say('middleware'));
      await http.post('/api/late').expect(200, ['middleware']);
    });

    it('answers 404 if another router has the method and passes, and 405 past a guard for all methods', async () => {
      const { mounted, start } = adoptedApp({}, { allowedMethods: true });
      mounted().get('/a', ok).all('/b', stack.pass).get('/b', ok).all('/c', say('guard')).get('/c', ok);
      mounted().post('/a', stack.pass);
      const { http } = await start();
      await http.post('/a').expect(404);
      await http.post('/b').expect('allow', 'GET, HEAD, OPTIONS').expect(405);
      await http.post('/c').expect(200, ['guard']);
    });

    it('works on a router that was mounted before it was adopted, and adds our own methods', async () => {
      const { routes, router, start } = setUp(stack);
      routes.get('/a', ok).get('/both', ok);
      router.adopt(routes, { allowedMethods: true }).post('/both', () => 'ours');
      const { http } = await start();
      await http.delete('/a').expect('allow', 'GET, HEAD, OPTIONS').expect(405);
      const other = setUp(stack);
      stack.use(other.app, routes);
      other.app.use(router.middleware());
      await (await other.start()).http.delete('/both').expect('allow', 'GET, HEAD, POST, OPTIONS').expect(405);
    });

    it('works on a sub-app that is adopted alone', async () => {
      const [app, shop] = [stack.app(), stack.app()];
      stack.use(shop, stack.router().get('/a', ok));
      new stack.Router().adopt(shop, { allowedMethods: true });
      new stack.Router().adopt(app);
      stack.mount(app, '/shop', shop);
      const { http } = await listenTo(stack, app);
      await http.post('/shop/a').expect(405);
      await http.post('/a').expect(404);
    });

    it('answers ahead of a catch-all through fallback(), and not at all without the option', async () => {
      for (const allowedMethods of [true, false]) {
        const { app, router, mounted, start } = adoptedApp({}, { allowedMethods });
        mounted().get('/a', ok);
        app.use(router.fallback()).use(say('catch-all'));
        await (await start()).http.post('/a').expect(allowedMethods ? 405 : 200);
      }
    });
  });

  it('indexes nested routers and those that are added later, with the option index', async () => {
    const [app, early, late, shop] = [stack.app(), stack.router(), stack.router(), stack.app()];
    stack.use(app, early, '/early');
    new stack.Router().adopt(app, { index: true });
    stack.mount(app, '/shop', shop);
    stack.use(shop, late, '/late');
    let tried = 0;
    for (const routes of [early, late]) {
      for (let index = 0; index < 100; index++) routes.get(`/r${index}`, ok);
      const counting = Object.create(Object.getPrototypeOf(routes.stack[0]));
      counting.match = function (path) {
        tried++;
        return Object.getPrototypeOf(counting).match.call(this, path);
      };
      for (const layer of routes.stack) Object.setPrototypeOf(layer, counting);
    }
    const { http } = await listenTo(stack, app);
    for (const path of ['/early/r99', '/shop/late/r99']) await http.get(path).expect(200);
    assert.ok(tried > 0 && tried < 10, `${tried} layers were tried`);
  });
});
