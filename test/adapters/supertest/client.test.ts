import assert from 'node:assert/strict';
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';
import { form, html, ok, Router, redirect, view } from 'bothways';
import { Router as ExpressRouter, fromExpress } from 'bothways/express';
import { fromKoa, Router as KoaRouter } from 'bothways/koa';
import { Router as NodeRouter } from 'bothways/node';
import { hostSessions, memorySessions } from 'bothways/stores';
import { testClient } from 'bothways/testing';
import express from 'express';
import expressSession from 'express-session';
import { z } from 'zod';
import { frameworkHosts, onEveryHost } from '../../support/hosts.js';

function routerOf(Class, options = {}) {
  const router = new Class({ session: { store: memorySessions() }, views: (name) => name, ...options });
  router.any('/echo', { uploads: true }, async (request) => {
    const { method, query, cookies, host, scheme } = request;
    const files = Object.values(await request.files()).flat();
    const uploads = await Promise.all(files.map(async (file) => `${file.name} ${file.type} ${await file.text()}`));
    return ok({ method, query, cookies, host, scheme, uploads, body: await request.body() }).header('X-Method', method);
  });
  router.any('/go', ({ query }) => redirect(query.to, query.status && Number(query.status)));
  router.get('/new', async (request) => html`${(await form(request)).input('name')}`);
  router.post('/pilots', { validate: z.object({ name: z.string().min(3, 'Too short') }) }, (request) =>
    redirect(request.uri('home')).flash('notice', 'Saved'),
  );
  router.get('/home', { name: 'home' }, async (request) => view('home', (await request.session()).all()));
  return router;
}

describe('the test client', () => {
  for (const [name, Class] of Object.entries({
    Koa: KoaRouter,
    Express: ExpressRouter,
    'node:http': NodeRouter,
    'no host': Router,
  })) {
    describe(`with a router for ${name}`, () => {
      it('has every verb', async () => {
        const client = testClient(routerOf(Class));
        for (const verb of ['get', 'head', 'post', 'put', 'patch', 'delete', 'options', 'trace', 'connect']) {
          await client[verb]('/echo').assertOk().assertHasHeader('X-Method', verb.toUpperCase());
        }
        await client.sendRequest('propfind', '/echo').assertJsonContains({ method: 'PROPFIND' });
      });

      it('asks for a media type, and ends like a promise', async () => {
        const router = new Class();
        router.get('/', (request) => `<${request.header('accept')}>`);
        const client = testClient(router);
        await client.get('/').as('json').assertSee('<application/json>');
        await client.get('/').as('text/csv').assertSee('<text/csv>');
        let ends = 0;
        await assert.rejects(
          client
            .get('/none')
            .assertOk()
            .finally(() => ends++),
          /404/,
        );
        assert.equal(ends, 1);
      });

      it('walks through a form, and looks at flash values without using them up', async () => {
        const client = testClient(routerOf(Class));
        await client.get('/new').assertHasNoValidationErrors();
        await client.post('/pilots', { name: 'Al' }).assertRedirect('/new').assertHasValidationError('name');
        await client.get('/new').assertSee('Too short').assertHasValidationError('name');
        await client
          .post('/pilots', { name: 'Al' })
          .followRedirects()
          .assertSee('value="Al"')
          .assertHasValidationError('name');
        await client.post('/pilots', { name: 'Ada' }).assertHasNoValidationErrors().assertHasFlash('notice', 'Saved');
        await client.get('/echo').assertHasSession('notice').assertDoesNotHaveFlash('notice');
        await client.get('/home').assertViewData('notice', 'Saved').assertDoesNotHaveFlash('notice');
        await client.get('/home').assertViewDataMissing('notice').assertDoesNotHaveSession('notice');
      });

      it('reaches any host and scheme on its own server', async () => {
        const client = testClient(routerOf(Class));
        await client
          .post('https://acme.app.test:8443/echo')
          .assertJsonContains({ host: 'acme.app.test:8443', scheme: 'https' });
        await client.get('/echo').assertJsonContains({ host: 'localhost', scheme: 'http' });
      });
    });
  }

  it('runs native handlers, and shows what a route threw', async () => {
    const [koa, expressRouter] = [new KoaRouter(), new ExpressRouter()];
    koa.get(
      '/',
      fromKoa((ctx) => (ctx.body = 'native')),
    );
    expressRouter.get(
      '/',
      fromExpress((_req, res) => res.send('native')),
    );
    for (const router of [koa, expressRouter]) {
      router.get('/boom', () => Promise.reject(new Error('Engine failure')));
      await testClient(router).get('/').assertSee('native');
      assert.equal((await testClient(router).get('/boom').assertStatus(500)).error.message, 'Engine failure');
      await assert.rejects(testClient(router).get('/boom').assertOk(), /The app threw Error: Engine failure/);
    }
  });

  it('sends queries, forms, JSON, text and files', async () => {
    const client = testClient(routerOf(Router));
    const fields = { name: 'é &=', tags: ['a'], crew: [{ age: '1' }] };
    await client.get('/echo?a=1', fields).assertJsonContains({ query: { a: '1', ...fields } });
    await client.delete('/echo', fields).assertJsonContains({ body: fields });
    await client
      .put('/echo')
      .json([1, null])
      .assertJsonContains({ body: [1, null] });
    await client
      .post('/echo')
      .send({ a: 1 })
      .assertJsonContains({ body: { a: 1 } });
    await client.post('/echo').send('text').assertJsonContains({ body: 'text' });
    await client
      .post('/echo')
      .set('Content-Type', 'application/json')
      .send('{')
      .assertStatus(400)
      .assertJsonHasKeys('code');
    await client
      .post('/echo', { a: new File(['A'], 'a.txt', { type: 'text/plain' }), ...fields })
      .attach('b', Buffer.from('B'), 'b.png')
      .attach('c', fileURLToPath(new URL('../../tsconfig.json', import.meta.url)))
      .assertJsonContains({
        body: fields,
        uploads: ['a.txt text/plain A', 'b.png image/png B', /^tsconfig.json application\/json \{/],
      });
  });

  it('gives the bytes of a response', async () => {
    const router = new Router();
    router.get('/', () => Buffer.from([0, 255]));
    assert.deepEqual([...(await testClient(router).get('/')).bytes], [0, 255]);
    await assert.rejects(testClient(router).get('/').assertNotFound(), /2 bytes of binary data/);
  });

  it('keeps cookies for each client, by path, host and expiry', async () => {
    const router = routerOf(Router);
    router.get('/set', () =>
      ok('').cookie('a', 'é 1', { secure: true }).cookie('b', '2', { path: '/ech' }).cookie('gone', null),
    );
    const client = testClient(router).withCookie('gone', 'soon');
    await client.get('/echo').assertJsonContains({ cookies: { gone: 'soon' } });
    await client.get('/set');
    assert.deepEqual((await client.get('/echo')).body.cookies, { a: 'é 1' });
    assert.deepEqual((await client.get('http://a.localhost/echo')).body.cookies, {});
    assert.deepEqual((await testClient(router).get('/echo')).body.cookies, {});
  });

  it('passes CSRF, also with requireToken, unless the test says where the request is from', async () => {
    const client = testClient(routerOf(Router, { csrf: { requireToken: true } }));
    await client.post('/echo').assertOk();
    await client.post('/echo', { _csrf: 'wrong' }).assertForbidden();
    await client.post('/echo').set('X-CSRF-Token', undefined).assertForbidden();
    await testClient(routerOf(Router)).post('/echo').set('Origin', 'https://other.test').assertForbidden();
  });

  it('starts with a session, also that of a mounted router', async () => {
    const outer = new Router();
    outer.mount('/', routerOf(Router));
    for (const router of [routerOf(Router), outer]) {
      const client = testClient(router).withSession({ user: 7 }).withSession({ role: 'admin' });
      await client.get('/home').assertViewDataAll({ user: 7, role: 'admin' }).assertHasSession('user', 7);
    }
  });

  it('follows redirects as a browser does, but not to another site, and not for ever', async () => {
    const router = routerOf(Router);
    router.get('/loop', () => redirect('/loop'));
    router.get('/tenant', { host: '{name}.app.test' }, ({ params }) => params.name);
    const client = testClient(router);
    const follow = (url) => client.post(url, { a: '1' }).followRedirects();
    await follow('/go?to=/echo').assertJsonContains({ method: 'GET', body: undefined });
    await follow('/go?to=/echo&status=307').assertJsonContains({ method: 'POST', body: { a: '1' } });
    await follow('/go?to=//acme.app.test/tenant').assertSee('acme');
    await follow('/go?to=https://other.test/').assertRedirect('https://other.test/');
    await assert.rejects(follow('/go?to=/loop'), /after 20 redirects/);
  });

  it('takes the links of a router with a baseUrl', async () => {
    const router = routerOf(Router, { baseUrl: 'https://app.test/shop', secret: 's'.repeat(32) });
    const signed = router.get('/signed', { signed: true }, () => 'valid');
    const client = testClient(router);
    await client.get(router.signedUri(signed, { a: "é'" }, { absolute: true })).assertOk();
    await client
      .post('/shop/pilots', { name: 'Ada' })
      .followRedirects()
      .assertViewData('notice')
      .assertHasFlash('notice');
  });

  it('sends a request once, and its own headers with each', async () => {
    const router = new Router();
    let count = 0;
    router.get('/', (request) => `${++count} ${request.header('authorization')}`);
    const request = testClient(router, { headers: { Authorization: 'Bearer a' } }).get('/');
    await request;
    await request.assertSee('1 Bearer a');
    assert.throws(() => request.set('A', 'b'), /has been sent/);
  });

  it('leaves no server open, also when the response breaks off', async () => {
    const servers = [];
    const app = (req, res) => (servers.push(req.socket.server), req.url === '/' ? res.end() : res.destroy());
    const client = testClient(new Router(), { app });
    await client.get('/').assertOk();
    await assert.rejects(client.get('/cut'), /GET \/cut got no whole response/);
    assert.deepEqual(
      servers.map(({ listening }) => listening),
      [false, false],
    );
  });

  it('takes a server', async () => {
    const router = routerOf(NodeRouter);
    await testClient(router, { app: createServer(router.middleware()) })
      .get('/home')
      .assertView('home');
  });

  it("sees the host's session, and says that it cannot write it", async () => {
    const router = routerOf(ExpressRouter, { session: { store: hostSessions() } });
    const app = express().use(
      expressSession({ secret: 's', resave: false, saveUninitialized: false }),
      router.middleware(),
    );
    await testClient(router, { app }).post('/pilots', { name: 'Ada' }).assertHasFlash('notice', 'Saved');
    await assert.rejects(testClient(router, { app }).withSession({ a: 1 }).get('/home'), { code: 'E_HOST_SESSION' });
  });

  it('names what is wrong with its arguments', () => {
    assert.throws(() => testClient(express()), { code: 'E_NOT_A_ROUTER' });
    assert.throws(() => testClient(new Router(), { app: {} }), /"app" must be a Koa app/);
    assert.throws(() => testClient(new Router()).get('about'), /a path such as/);
    assert.throws(() => testClient(new Router()).post('/', { a: 1 }).json({}), /has a body already/);
  });
});

onEveryHost(
  "the test client with the user's app",
  (host) => {
    it("reaches the app's own routes, and sees views and sessions", async () => {
      const router = routerOf(host.Router);
      const app = host.kind === 'koa' ? new host.framework() : host.framework();
      const signIn = async ({ routing }) => ((await routing.session()).set('user', 7), 'Welcome');
      app.use(router.attach());
      app.use(router.middleware());
      app.use(
        host.kind === 'koa'
          ? async (ctx) => (ctx.body = await signIn(ctx))
          : async (req, res) => res.send(await signIn(req)),
      );
      const client = testClient(router, { app });
      await client.get('/sign-in').assertSee('Welcome').assertHasSession('user', 7);
      await client.get('/home').assertView('home').assertViewData('user', 7);
    });
  },
  frameworkHosts,
);

describe("the test client with supertest's spellings", () => {
  const post = () => testClient(routerOf(Router)).post('/echo');

  it('sends the same fields whichever way they are given', async () => {
    const ways = [
      [post().send('a=1').send('b[]=2'), /urlencoded/],
      [
        post()
          .type('form')
          .send({ a: 1, b: [2] }),
        /urlencoded/,
      ],
      [
        post()
          .send({ a: 1 })
          .send({ b: [2] })
          .type('form'),
        /urlencoded/,
      ],
      [
        post()
          .field('a', 1)
          .field({ b: [2] }),
        /multipart.*boundary/,
      ],
      [post().type('json').send('{"a":"1","b":["2"]}'), /json/],
    ];
    for (const [request, type] of ways) {
      assert.deepEqual((await request).body.body, { a: '1', b: ['2'] });
      await assert.rejects(request.expect(500), new RegExp(`> content-type: .*${type.source}`));
    }
    await post().type('text').send('a=1').assertJsonContains({ body: 'a=1' });
  });

  it('follows as many redirects as it is told to', async () => {
    const twice = () => testClient(routerOf(Router)).get('/go', { to: '/go?to=/echo' });
    await twice().redirects(1).assertRedirect('/echo');
    await twice().redirects(2).assertOk();
  });
});

describe('a withSession() that fails', () => {
  it('fails the next request, and no other request or change', async () => {
    const client = testClient(routerOf(Router)).withSession({ big: 1n }).withSession({ user: 7 });
    await assert.rejects(client.get('/home'), { code: 'E_SESSION_VALUE' });
    await client.get('/home').assertViewData('user', 7);
  });
});
