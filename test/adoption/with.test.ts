import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { HttpError, invalid, redirect, VerifyCsrf } from 'bothways';
import { fromExpress } from 'bothways/express';
import { fromKoa } from 'bothways/koa';
import { memorySessions } from 'bothways/stores';
import { z } from 'zod';
import { expressStacks, listenTo, onEveryStack, setUp } from './support.js';

const findPost = (id: string) => (id === '7' ? { id: 7, title: 'Hello' } : undefined);
const NewPost = z.object({ title: z.string().min(2), stars: z.number().optional() });
const BAD = Object.assign(new Error('Bad'), { status: 400, expose: true, stack: 'Bad' });
const withSession = () => ({ session: { store: memorySessions() } });
const passThrough = (_request, next) => next();
const deny = () => {
  throw new HttpError(401);
};

function gate<Value = void>() {
  let open!: (value: Value) => void;
  return Object.assign(new Promise<Value>((resolve) => (open = resolve)), { open });
}

onEveryStack('router.with', (stack) => {
  const { handler } = stack;
  const ok = handler(() => ({ ok: true }));
  const failWith = (error: () => unknown) =>
    stack.kind === 'koa' ? () => Promise.reject(error()) : (_req, _res, next) => setImmediate(() => next(error()));
  const readForm = handler(async (routing) => {
    const session = await routing.session();
    return { errors: session.errors('title').length, title: session.old('title') };
  });

  it("binds parameters, answers 404 for a miss, and leaves the host's params alone", async () => {
    const { router, routes, start } = setUp(stack);
    const post = router.with({ name: 'post', bind: { post: findPost }, meta: { area: 'blog' } });
    const show = handler(({ route: { name, pattern, meta } }, native) => {
      return { ours: post.of(native).params, theirs: native.params, name, pattern, meta };
    });
    routes.get('/posts/:post', post, show);
    const { http } = await start();
    await http.get('/posts/7').expect(200, {
      ours: { post: { id: 7, title: 'Hello' } },
      theirs: { post: '7' },
      name: 'post',
      pattern: '/posts/:post',
      meta: { area: 'blog' },
    });
    await http.get('/posts/8').expect(404, /E_BINDING_NOT_FOUND/);
  });

  it('runs the signature check, middleware, bindings and validation in the order of our own routes', async () => {
    const { router, app, routes, start } = setUp(stack);
    const order: string[] = [];
    const steps = router.with({
      name: 'a',
      validate: z.object({}).transform(() => order.push('validate')),
      bind: { b: () => order.push('bind b'), a: () => order.push('bind a') },
      middleware: [(_request, next) => order.push('middleware') && next()],
      signed: true,
    });
    routes.post(
      '/x/:a/:b',
      steps,
      handler(() => order.push('handler')),
    );
    const { http } = await start();
    await http.post('/x/1/2').expect(403, /E_SIGNATURE_INVALID/);
    assert.deepEqual(order, []);
    await http.post(router.adopt(app).signedUri('a', { a: 1, b: 2 })).expect(200);
    assert.deepEqual(order, ['middleware', 'bind a', 'bind b', 'validate', 'handler']);
  });

  it('validates input, and sends a form back with its errors and old input', async () => {
    const { router, routes, start } = setUp(stack, withSession());
    routes.post(
      '/posts',
      router.with({ validate: NewPost }),
      handler(({ data }) => data),
    );
    routes.get('/new', router.with({}), readForm);
    const { http, agent, url } = await start();
    await http.post('/posts').type('form').send('title=Hi&stars=3').expect(200, { title: 'Hi', stars: 3 });
    await http
      .post('/posts')
      .send({ title: 'x' })
      .expect(400, /E_VALIDATION/);
    const browser = agent().set('Accept', 'text/html').set('Referer', `${url}/new`);
    await browser
      .post('/posts')
      .type('form')
      .send('title=x')
      .expect('location', /\/new$/);
    await browser.get('/new').expect(200, { errors: 1, title: 'x' });
    await browser.get('/new').expect(200, { errors: 0 });
  });

  it("leaves out the router's middleware, hooks, CSRF check and slash redirect unless they are listed", async () => {
    const { router, app, routes, start } = setUp(stack, { trailingSlash: 'redirect', prefix: '/ours' });
    router
      .use(deny)
      .before('ANY', '/*', () => false)
      .adopt(app);
    routes.post('/open', router.with({ name: 'open' }), ok);
    routes.post('/checked', router.with({ middleware: [VerifyCsrf] }), ok);
    routes.post('/closed', router.with({ middleware: [deny] }), ok);
    const { http } = await start();
    const crossSite = { Cookie: 'a=b', Origin: 'https://other.example', 'Sec-Fetch-Site': 'cross-site' };
    await http.post('/open/').set(crossSite).expect(200);
    await http
      .post('/checked')
      .set(crossSite)
      .expect(403, /E_CSRF/);
    await http.post('/checked').set('Sec-Fetch-Site', 'same-origin').expect(200);
    await http.post('/closed').expect(401);
  });

  it("lets listed middleware wrap the host's handler, and change or replace its response", async () => {
    const { router, routes, start } = setUp(stack);
    const wrap = async (request, next) => {
      const response = await next();
      if (request.query.replace) return redirect('/elsewhere');
      return response.header('X-Status', response.status).header('X-Private', undefined);
    };
    const secret = handler((_routing, { res }) => res.setHeader('X-Private', 'yes') && { secret: 1 });
    routes.get('/a', router.with({ middleware: [wrap] }), secret);
    const { http } = await start();
    const { headers } = await http.get('/a').expect('x-status', '200').expect(200, { secret: 1 });
    assert.equal(headers['x-private'], undefined);
    const { text } = await http.get('/a?replace=1').expect('location', '/elsewhere').expect(302);
    assert.doesNotMatch(text, /secret/);
  });

  it("runs wrapped native middleware from the list, and gives the host's handler its own params back", async () => {
    const { router, routes, start } = setUp(stack);
    const seen =
      stack.kind === 'koa'
        ? fromKoa((ctx, next) => (ctx.set('X-Seen', 'yes'), next()))
        : fromExpress((_req, res, next) => (res.set('X-Seen', 'yes'), next()));
    const steps = router.with({ middleware: [seen], bind: { post: findPost } });
    routes.get(
      '/:post',
      steps,
      handler((routing, { params }) => [routing.params.post.id, params.post]),
    );
    await (await start()).http.get('/7').expect('x-seen', 'yes').expect(200, [7, '7']);
  });

  for (const middleware of [[], [passThrough]]) {
    describe(middleware.length > 0 ? 'with listed middleware' : 'without listed middleware', () => {
      it("saves the session and flash values when the host's handler responds", async () => {
        const { router, routes, start } = setUp(stack, withSession());
        const write = handler(async (routing) => {
          const session = await routing.session();
          session.set('user', 'ann');
          session.flash('note', 'Saved');
        });
        const read = handler(async (routing) => {
          const session = await routing.session();
          return [session.get('user'), session.get('note', null)];
        });
        routes.post('/', router.with({ middleware }), write).get('/', router.with({ middleware }), read);
        const browser = (await start()).agent().set('Accept', 'text/html');
        await browser.post('/').expect('set-cookie', /bothways_session/);
        await browser.get('/').expect(200, ['ann', 'Saved']);
        await browser.get('/').expect(200, ['ann', null]);
      });

      it('keeps uploads until the response has ended, and runs deferred tasks before it removes them', async () => {
        const { router, routes, start } = setUp(stack);
        let path = '';
        let wasThereForTask = false;
        const store = handler(async (routing) => {
          ({ path } = (await routing.files()).photo);
          routing.defer(() => (wasThereForTask = existsSync(path)));
          return { text: await readFile(path, 'utf8') };
        });
        routes.post('/', router.with({ middleware, uploads: true }), store);
        const { http } = await start();
        await http.post('/').attach('photo', Buffer.from('pixels'), 'a.png').expect(200, { text: 'pixels' });
        await router.drain();
        assert.deepEqual([wasThereForTask, existsSync(path)], [true, false]);
      });

      it('lets a handler stream to the response, and saves the session before the first byte', async () => {
        const { router, routes, start } = setUp(stack, withSession());
        const received = gate();
        const stream = async (native) => {
          (await native.routing.session()).set('user', 'ann');
          if (stack.kind === 'koa') native.respond = false;
          native.res.writeHead(200).write('first');
          await received;
          native.res.end('last');
        };
        routes.get('/', router.with({ middleware }), stream);
        const response = await fetch((await start()).url);
        assert.match(response.headers.get('set-cookie')!, /bothways_session/);
        received.open();
        assert.equal(await response.text(), 'firstlast');
      });

      it("answers invalid() from the host's handler as it answers validate", async () => {
        const { router, routes, start } = setUp(stack, withSession());
        const steps = router.with({ middleware, validate: NewPost });
        routes.post(
          '/posts',
          steps,
          failWith(() => invalid({ title: 'Taken.' })),
        );
        routes.get('/new', router.with({}), readForm);
        const { http, agent, url } = await start();
        await http.post('/posts').send({ title: 'Hi' }).expect(400, /Taken/);
        const browser = agent().set('Accept', 'text/html').set('Referer', `${url}/new`);
        await browser
          .post('/posts')
          .type('form')
          .send('title=Hi')
          .expect('location', /\/new$/);
        await browser.get('/new').expect(200, { errors: 1, title: 'Hi' });
        await http.put('/posts').expect(404);
      });

      it("gives refusals to onError and the processors, and leaves the host's errors and responses alone", async () => {
        const { router, routes, start } = setUp(stack);
        router.onError((error) => ({ ours: error.status })).process((response) => response.header('X-Ours', 'yes'));
        routes.get('/posts/:post', router.with({ middleware, bind: { post: findPost } }), ok);
        const teapot = () => Object.assign(new Error('Short and stout'), { status: 418, expose: true });
        routes.get('/tea', router.with({ middleware }), failWith(teapot));
        const { http } = await start();
        await http.get('/posts/8').expect('x-ours', 'yes').expect(404, { ours: 404 });
        assert.equal((await http.get('/posts/7').expect(200)).headers['x-ours'], undefined);
        await http.get('/tea').expect(418, /Short and stout/);
      });

      it('answers exactly as the bare host does when it only names a route', async () => {
        const answers: unknown[] = [];
        for (const isNamed of [false, true]) {
          const { router, app, routes, start } = setUp(stack);
          const named = (name: string) => (isNamed ? [router.with({ name, middleware })] : []);
          routes.get('/ok', ...named('ok'), ok);
          routes.get('/on', ...named('on'), stack.pass).get('/on', ok);
          routes.get('/none', ...named('none'), stack.pass);
          routes.get(
            '/bad',
            ...named('bad'),
            failWith(() => BAD),
          );
          if (isNamed) router.adopt(app, { index: true });
          const { http } = await start();
          const results: unknown[] = [];
          for (const method of ['get', 'head', 'post', 'options']) {
            for (const path of ['/ok', '/OK/', '/on', '/none', '/bad']) {
              const { status, headers, text } = await http[method](path);
              results.push([method, path, status, { ...headers, date: '' }, text]);
            }
          }
          answers.push(results);
        }
        assert.deepEqual(answers[1], answers[0]);
      });
    });
  }

  it("lets listed middleware see the failure of the host's handler", async () => {
    const { router, routes, start } = setUp(stack);
    let caught: unknown;
    const rollBack = (_request, next) => next().catch((error) => Promise.reject((caught = error)));
    routes.get(
      '/',
      router.with({ middleware: [rollBack] }),
      router.with({ middleware: [passThrough] }),
      failWith(() => BAD),
    );
    await (await start()).http.get('/').expect(400);
    assert.equal(caught, BAD);
  });

  it('combines several of them on one route, and keeps their results from a later route', async () => {
    const { router, app, routes, start } = setUp(stack);
    const [bound, valid] = [router.with({ name: 'a', bind: { post: findPost } }), router.with({ validate: NewPost })];
    const show = handler(({ params, data = null, route }) => [params.post, data, route.name ?? null]);
    routes.post('/a/:post', bound, valid, show);
    routes
      .post('/b/:post', router.with({ bind: { post: findPost } }), stack.pass)
      .post('/b/:post', router.with({}), show);
    router.adopt(app);
    const { http } = await start();
    await http
      .post('/a/7')
      .send({ title: 'Hi' })
      .expect(200, [findPost('7'), { title: 'Hi' }, 'a']);
    await http.post('/b/7').expect(200, ['7', null, null]);
  });

  it('knows the current route behind several of them', async () => {
    const { router, routes, app, start } = setUp(stack);
    const current = handler((routing) => [routing.isCurrent('post', { post: 7 }), routing.isCurrent('home')]);
    routes.get('/', router.with({ name: 'home' }), ok);
    routes.get('/:post', router.with({ name: 'post' }), router.with({ bind: { post: findPost } }), current);
    router.adopt(app);
    await (await start()).http.get('/7').expect([true, false]);
  });

  it('gives a wildcard to its binding as text', async () => {
    const { router, routes, start } = setUp(stack);
    const oldPath = stack.kind === 'koa' ? '/files/:path+' : '/files/:path(*)';
    const path = /Express 4|router 13/.test(stack.name) ? oldPath : '/files/*path';
    const show = handler(({ params }) => params.path);
    routes.get(path, router.with({ bind: { path: (text) => ({ text }) } }), show);
    await (await start()).http.get('/files/a/b').expect({ text: 'a/b' });
  });

  it('tries no other route to find its own, when many routes share it', async () => {
    const { router, routes, app, start } = setUp(stack);
    const shared = router.with({});
    const pattern = handler((routing) => [routing.route.pattern]);
    routes.get('/first/:id', shared, pattern).get('/second/:id', shared, pattern);
    router.adopt(app);
    const second = routes.stack[1];
    const { match } = second;
    let tried = 0;
    second.match = (path) => (tried++, match.call(second, path));
    await (await start()).http.get('/first/1').expect(['/first/:id']);
    assert.equal(tried, stack.kind === 'koa' ? 1 : 0, '@koa/router tries each layer once by itself');
  });

  it('says how to link to a name whose route is not adopted', () => {
    const { router, routes } = setUp(stack);
    routes.get('/', router.with({ name: 'home' }), ok);
    const message = /router\.with\(\) at .*with\.test\.ts:\d+ has that name.*call router\.adopt\(app\)/;
    assert.throws(() => router.uri('home'), { code: 'E_UNKNOWN_ROUTE', message });
  });

  it('guards every route behind it when it is mounted as middleware', async () => {
    const [app, routes, router] = [stack.app(), stack.router(), new stack.Router()];
    app.use(router.with({ middleware: [(request, next) => (request.query.key ? next() : deny())] }));
    stack.use(app, routes.get('/a', ok));
    const { http } = await listenTo(stack, app);
    await http.get('/a').expect(401);
    await http.get('/a?key=1').expect(200);
  });

  it('shares one session with attach() and with our own routes', async () => {
    const [app, routes, router] = [stack.app(), stack.router(), new stack.Router(withSession())];
    router.get('/ours', async (request) => (await request.session()).all());
    app.use(router.middleware()).use(router.attach());
    routes.post('/a', async ({ routing }, nextOrResponse, next = nextOrResponse) => {
      (await routing.session()).set('before', 1);
      return next();
    });
    const write = handler(async (routing) => (await routing.session()).set('after', routing.state.user));
    stack.use(
      app,
      routes.post(
        '/a',
        router.with({ middleware: [(request, next) => ((request.state.user = 'ann'), next())] }),
        write,
      ),
    );
    const browser = (await listenTo(stack, app)).agent();
    await browser.post('/a').expect(200);
    await browser.get('/ours').expect(200, { before: 1, after: 'ann' });
  });

  it('lets a timeout in the list answer while the handler is still waiting', async () => {
    const { router, routes, start } = setUp(stack);
    const [started, answered] = [gate(), gate()];
    const timeout = (_request, next) => Promise.race([next(), started.then(() => Promise.reject(new HttpError(408)))]);
    routes.get('/', router.with({ middleware: [timeout] }), () => (started.open(), answered));
    await (await start()).http.get('/').expect(408);
    answered.open();
    await router.drain();
  });

  it('applies limits and stateless', async () => {
    const { router, routes, start } = setUp(stack);
    routes.post('/small', router.with({ limits: { body: 10 }, validate: NewPost }), ok);
    const open = handler((routing) => routing.session().catch(({ code }) => ({ code })));
    routes.get('/api', router.with({ stateless: true }), open);
    const { http } = await start();
    await http.post('/small').send({ title: 'Far too long' }).expect(413);
    await http.get('/api').expect(200, { code: 'E_STATELESS' });
  });

  it('refuses to run a handler whose binding names no parameter, and skips an absent optional one', async () => {
    const { router, app, routes, start } = setUp(stack);
    const isOld = /Express 4|router 13/.test(stack.name);
    routes.get(isOld ? '/maybe/:post?' : '/maybe{/:post}', router.with({ bind: { post: findPost } }), ok);
    routes.get('/posts/:id', router.with({ bind: { post: findPost } }), ok);
    const { http } = await start();
    await http.get('/maybe').expect(200);
    await http.get('/posts/7').expect(500);
    const message = /\/posts\/:id has no parameter "post".*\n.*with\.test\.ts:\d+/;
    assert.throws(() => router.adopt(app), { code: 'E_UNKNOWN_BINDING', message });
  });

  it('refuses options that affect matching, a name that is taken, and a request that has not passed it', () => {
    const router = new stack.Router();
    assert.throws(() => router.with({ host: 'a.example' }), { code: 'E_UNKNOWN_OPTION' });
    assert.throws(() => router.with({ signed: 'yes' }), { code: 'E_INVALID_OPTION' });
    router.get('/a', { name: 'ours' }, () => '');
    const steps = router.with({ name: 'theirs' });
    for (const name of ['ours', 'theirs'])
      assert.throws(() => router.with({ name }), { code: 'E_DUPLICATE_NAME', message: /with\.test\.ts:\d+\. Rename/ });
    assert.throws(() => steps.of({ req: {} }), { code: 'E_NOT_A_REQUEST' });
  });
});

onEveryStack(
  'router.with in Express',
  (stack) => {
    it("keeps app.param, next('route') and the route's own error handler working", async () => {
      const { router, app, start } = setUp(stack);
      app.param('post', (req, _res, next, id) => ((req.params.post = id.trim()), next()));
      const skipDrafts = (req, _res, next) => next(req.query.draft && 'route');
      const fail = (req, _res, next) => next(req.query.fail && new HttpError(409));
      const show = (req, res) => res.json(req.routing.params.post);
      const recover = (_error, _req, res, _next) => res.send('recovered');
      app.get('/:post', router.with({ bind: { post: findPost } }), skipDrafts, fail, show, recover);
      app.get('/:post', (_req, res) => res.send('draft'));
      const { http } = await start();
      await http.get('/%207').expect(200, findPost('7'));
      await http.get('/7?draft=1').expect('draft');
      await http.get('/7?fail=1').expect('recovered');
    });

    it("skips the handler after listed Express middleware has called next('route') or next('router')", async () => {
      const { router, routes, app, start } = setUp(stack);
      const guarded = router.with({ middleware: [fromExpress((req, _res, next) => next(req.query.skip))] });
      const say = (text: string) => (_req, res) => res.send(text);
      routes.get('/a', guarded, say('secret')).get('/a', say('next route'));
      routes.use('/b', guarded, say('secret'));
      app.use(say('next router'));
      const { http } = await start();
      await http.get('/a').expect('secret');
      await http.get('/a?skip=route').expect('next route');
      await http.get('/a?skip=router').expect('next router');
      await http.get('/b').expect('secret');
      await http.get('/b?skip=route').expect('next router');
    });

    it('never runs the handler after a listed error handler has swallowed the failure of a binding', async () => {
      const { router, app, start } = setUp(stack);
      const swallow = fromExpress((_error, _req, _res, next) => next());
      const bind = { post: () => Promise.reject(new Error('The database is down.')) };
      app.get('/:post', router.with({ bind, middleware: [swallow] }), (_req, res) => res.send('unbound'));
      await (await start()).http.get('/7').expect(404);
    });

    it('serves every method of app.route() from one with() in all()', async () => {
      const { router, app, start } = setUp(stack);
      const title = stack.handler(({ params, data }) => [params.post.title, data?.title ?? null]);
      app
        .route('/posts/:post')
        .all(router.with({ name: 'post', bind: { post: findPost } }))
        .get(title)
        .put(router.with({ validate: NewPost }), title);
      router.adopt(app);
      const { http } = await start();
      await http.get('/posts/7').expect(200, ['Hello', null]);
      await http.put('/posts/7').send({ title: 'Hi' }).expect(200, ['Hello', 'Hi']);
      await http.put('/posts/8').expect(404);
      assert.equal(router.uri('post', { post: 7 }), '/posts/7');
    });
  },
  expressStacks,
);
