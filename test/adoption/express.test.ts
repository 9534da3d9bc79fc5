import assert from 'node:assert/strict';
import {
  express4Stacks,
  express5Stack,
  expressStacks,
  listed,
  listenTo,
  oldRouterStack,
  onEveryStack,
} from './support.js';

const echo = (req, res) => res.json(req.params);

onEveryStack(
  'an Express app that is adopted after it was built',
  (stack) => {
    it('shows nested routers, lists of mount paths, and sub-apps that are mounted twice or on a router', () => {
      const [app, admin, docs, api, users] = [stack.app(), stack.app(), stack.app(), stack.router(), stack.router()];
      users.get('/', echo).get('/:id', echo);
      api.use('/users/', users).use('/docs', docs.get('/intro', echo));
      app.use(['/api/v1.0', '/latest'], api).use('/admin', admin.post('/ban', echo)).use('/staff', admin);
      app.use(/^\/x\d/, users);
      const behind = (prefix: string) => [`GET ${prefix}/users`, `GET ${prefix}/users/:id`, `GET ${prefix}/docs/intro`];
      assert.deepEqual(listed(new stack.Router().adopt(app)), [
        ...behind('/api/v1.0'),
        ...behind('/latest'),
        'POST /admin/ban',
        'POST /staff/ban',
        String.raw`GET /^\/x\d/`,
        String.raw`GET /^\/x\d//:id`,
      ]);
    });

    it('gives an adopted sub-app its full paths, without the routes around it', () => {
      const [app, admin] = [stack.app(), stack.app()];
      const router = new stack.Router().adopt(admin.get('/ban', echo));
      app.get('/other', echo).use('/admin', admin);
      assert.deepEqual(listed(router), ['GET /admin/ban']);
    });

    it('binds and fills in the parameters of a mount path with mergeParams, and says so without', async () => {
      const [app, posts, router] = [stack.app(), stack.router({ mergeParams: true }), new stack.Router()];
      const steps = router.with({ name: 'post', bind: { user: (name) => ({ name }) } });
      posts.get('/:post', steps, ({ routing }, res) =>
        res.json([routing.params.user, routing.uri('post', { post: 2 })]),
      );
      router.adopt(app.use('/users/:user/posts', posts));
      const { http } = await listenTo(stack, app);
      await http.get(router.uri('post', { user: 'ann', post: 1 })).expect(200, [{ name: 'ann' }, '/users/ann/posts/2']);

      const other = stack.app().use('/users/:user', stack.router().get('/', steps, echo));
      assert.throws(() => new stack.Router().adopt(other), { code: 'E_UNKNOWN_BINDING', message: /mergeParams/ });
    });

    it('accepts one name for a parameter of a mount and of its route', () => {
      const app = stack.app().use('/users/:id', stack.router().get('/:id', echo));
      assert.deepEqual(listed(new stack.Router().adopt(app)), ['GET /users/:id/:id']);
    });
  },
  [...express4Stacks, express5Stack],
);

onEveryStack(
  'an adopted Express app',
  (stack) => {
    it('lists the methods of app.route() and app.all(), also those that are added later', () => {
      const app = stack.app();
      const router = new stack.Router().adopt(app);
      const route = app.route('/book').all(stack.pass).get(echo);
      app.all('/any', echo);
      assert.deepEqual(listed(router), ['GET /book', 'ANY /any']);
      route.put(router.with({ name: 'save' }), echo);
      assert.equal(router.uri('save'), '/book');
      assert.deepEqual(listed(router), ['GET /book', 'PUT /book', 'ANY /any']);
    });

    it('still takes its routing settings after it was adopted', async () => {
      const app = stack.app();
      new stack.Router().adopt(app, { index: true }).list();
      app.enable('strict routing').enable('case sensitive routing').get('/a', echo);
      const { http } = await listenTo(stack, app);
      for (const [path, status] of Object.entries({ '/a': 200, '/a/': 404, '/A': 404 }))
        await http.get(path).expect(status);
    });

    it('sees through the wrappers that express-async-errors and its like put around each layer', async () => {
      const [app, router] = [stack.app(), new stack.Router()];
      const routes = stack.router().get('/:id', router.with({ name: 'user' }), echo);
      app.use(stack.app().use(routes));
      const wrap = (run) => (req, res, next) => run(req, res, next);
      for (const layer of [(app._router ?? app.router).stack.at(-1), routes.stack[0].route.stack[0]])
        layer.handle = wrap(layer.handle);
      const outer = stack.router().use(stack.router().get('/inner', echo));
      outer.stack[0].handle = wrap(outer.stack[0].handle);
      router.adopt(app.use(outer));
      assert.deepEqual(listed(router), ['GET /:id', 'GET /inner']);
      await (await listenTo(stack, app)).http.get(router.uri('user', { id: 7 })).expect({ id: '7' });
    });

    it('answers 405 by the method that middleware has put in place of the original', async () => {
      const app = stack.app().use((req, _res, next) => ((req.method = req.query.method), next()));
      new stack.Router().adopt(app.post('/a', echo), { allowedMethods: true });
      await (await listenTo(stack, app)).http.post('/a?method=PUT').expect('allow', 'POST, OPTIONS').expect(405);
    });

    it('survives a router that is mounted inside itself', () => {
      const routes = stack.router().get('/a', echo);
      assert.deepEqual(listed(new stack.Router().adopt(routes.use('/again', routes))), ['GET /a']);
    });

    it('answers 405 for a path that a guard for all methods covers too', async () => {
      const app = stack.app();
      app.all('/a', stack.pass).get('/a', echo);
      new stack.Router().adopt(app, { allowedMethods: true });
      const { http } = await listenTo(stack, app);
      await http.post('/a').expect('allow', 'GET, HEAD, OPTIONS').expect(405);
      await http.get('/%E0').expect(404);
    });
  },
  expressStacks,
);

describe('the path syntaxes of Express', () => {
  const version4: [string, object, string][] = [
    ['/users/:id(\\d+)', { id: '1' }, '/users/1'],
    ['/opt/:id?', {}, '/opt'],
    ['/file/:name.:ext?', { name: 'a', ext: 'json' }, '/file/a.json'],
    ['/all/*', { 0: 'a/b' }, '/all/a/b'],
    ['/price/\\$/:n', { n: '1' }, '/price/$/1'],
  ];
  const version5: [string, object, string][] = [
    ['/opt{/:id}', {}, '/opt'],
    ['/file/:name{.:ext}', { name: 'a', ext: 'json' }, '/file/a.json'],
    ['/all/*rest', { rest: ['a', 'b'] }, '/all/a/b'],
    ['/q/:"my-id"', { 'my-id': '1' }, '/q/1'],
  ];
  for (const stack of expressStacks) {
    it(`give links that ${stack.name} matches with the same values`, async () => {
      const routes = express4Stacks.includes(stack) ? version4 : version5;
      const [app, router] = [stack.app(), new stack.Router()];
      for (const [path] of routes) app.get(path, router.with({ name: path }), echo);
      router.adopt(app);
      const { http } = await listenTo(stack, app);
      for (const [path, values, uri] of routes) {
        assert.equal(router.uri(path, values), uri);
        await http.get(uri).expect(200, values);
      }
    });
  }

  for (const stack of express4Stacks) {
    it(`list a path that ${stack.name} reads as a regex, and give it no link`, () => {
      const [app, router] = [stack.app(), new stack.Router()];
      const paths = ['/ab?cd', '/a(bc)+d', '/[ab]', '/:x((a|b)c)'];
      for (const path of paths) app.get(path, router.with({ name: path }), echo);
      assert.deepEqual(
        router
          .adopt(app)
          .list()
          .map(({ pattern }) => pattern),
        paths,
      );
      for (const path of paths) assert.throws(() => router.uri(path, { x: 'ac' }), { code: 'E_NO_URI' });
    });

    it(`are recovered from the RegExps that ${stack.name} keeps of mount paths`, () => {
      const paths = ['/a-b/c.d', '/:lang?/docs', '/u/:id(\\d+)/:tab', '/:from-:to', '/v:n', '/f/:name.:ext', '/any/*'];
      const app = stack.app();
      for (const path of paths) app.use(path, stack.router().get('/end', echo));
      assert.deepEqual(
        listed(new stack.Router().adopt(app)),
        paths.map((path) => `GET ${path}/end`),
      );
    });
  }
});

describe('Express 5 with a router that keeps no mount paths', () => {
  const stack = oldRouterStack;

  it('lists and serves a route behind a mount that adopt came too late for, but guesses no link', async () => {
    const [app, router] = [stack.app(), new stack.Router()];
    app.use('/api', stack.router().get('/a', router.with({ name: 'a' }), echo));
    app.use(stack.router().get('/b', router.with({ name: 'b' }), echo));
    assert.deepEqual(listed(router.adopt(app, { allowedMethods: true })), ['GET /<unknown>/a', 'GET /b']);
    assert.throws(() => router.uri('a'), { code: 'E_NO_URI', message: /router\.adopt\(\) .* before/ });
    assert.equal(router.uri('b'), '/b');
    const { http } = await listenTo(stack, app);
    await http.get('/api/a').expect(200);
    await http.post('/api/a').expect(405);
  });

  it('has links once each router was adopted before anything was mounted in it', () => {
    const [app, api, router] = [stack.app(), stack.router(), new stack.Router()];
    router.adopt(app).adopt(api);
    api.use('/users', stack.router().get('/:id', router.with({ name: 'user' }), echo));
    app.use('/api', stack.pass, api);
    assert.equal(router.uri('user', { id: 1 }), '/api/users/1');
  });
});
