import assert from 'node:assert/strict';
import { type HttpError, Router as PlainRouter, redirect } from 'bothways';
import express50 from 'express50';
import express418 from 'express418';
import { afterTest, expressHosts, frameworkHosts, listen, onEveryHost, serve } from '../support/hosts.js';

function inDevelopment() {
  const { NODE_ENV } = process.env;
  process.env.NODE_ENV = 'development';
  afterTest(() => (NODE_ENV === undefined ? delete process.env.NODE_ENV : (process.env.NODE_ENV = NODE_ENV)));
}

const homeIfMissing = (response) => (response.status === 404 ? redirect('/') : undefined);

onEveryHost('a request that matches no route', (host) => {
  it('is redirected by a processor that replaces a 404', async () => {
    const router = new host.Router().process(homeIfMissing);
    await (await serve(host, router)).http.get('/nowhere').expect(302).expect('Location', '/');
  });

  it('is seen by the processors of a mounted router only below its prefix', async () => {
    const router = new host.Router().mount('/shop', new PlainRouter().process(homeIfMissing));
    const { http } = await serve(host, router);
    await http.get('/shop/nowhere').expect(302);
    await http.get('/nowhere').expect(404);
  });

  it('gets the body that a processor edits in place', async () => {
    const router = new host.Router().process((response) => void Object.assign(response.body!, { help: '/docs' }));
    assert.equal((await (await serve(host, router)).http.get('/nowhere').expect(404)).body.help, '/docs');
  });

  it('is told in development that methodOverride is off, if it is a form that sent _method', async () => {
    const router = new host.Router();
    router.delete('/posts/1', () => 'deleted');
    const { http } = await serve(host, router);
    const detailOf = async (post) => (await post.expect(405).expect('Allow', 'DELETE, OPTIONS')).body.detail;
    const form = (fields) => http.post('/posts/1').type('form').send(fields);
    assert.equal(await detailOf(form('_method=DELETE')), undefined);
    inDevelopment();
    assert.match(await detailOf(form('_method=delete')), /DELETE with _method, but methodOverride is off/);
    assert.match(await detailOf(http.post('/posts/1').field('_method', 'DELETE')), /methodOverride is off/);
    assert.equal(await detailOf(form('_method=PUT')), undefined);
    assert.equal(await detailOf(form('title=a')), undefined);
    assert.equal(await detailOf(form('_method=DELETE').set('Content-Encoding', 'gzip')), undefined);
  });
});

onEveryHost(
  'the turn of the host',
  (host) => {
    const answering = (text) => (host.kind === 'koa' ? (ctx) => (ctx.body = text) : (_req, res) => res.send(text));

    it("ends in the host's own 404 if no processor changes ours, with the headers that they add", async () => {
      const bare = await (await serve(host, new host.Router())).http.get('/nowhere').expect(404);
      const seen: number[] = [];
      const router = new host.Router().process((response) => {
        seen.push(response.status);
        response.header('X-Frame-Options', 'DENY');
      });
      const { http } = await serve(host, router);
      const response = await http.get('/nowhere').expect(404, bare.text).expect('X-Frame-Options', 'DENY');
      assert.deepEqual([response.type, response.headers.vary, seen], [bare.type, undefined, [404]]);
    });

    it('comes before the processors, unless fallback() is mounted first', async () => {
      const router = new host.Router().process(homeIfMissing);
      await (await serve(host, router, { after: (app) => app.use(answering('host')) })).http.get('/a').expect('host');
      const after = (app) => app.use(router.fallback!()).use(answering('host'));
      await (await serve(host, router, { after })).http.get('/a').expect(302);
    });

    it("is followed by a second router's processors, if those of the first change nothing", async () => {
      const [first, second] = [new host.Router().process(() => {}), new host.Router().process(homeIfMissing)];
      await (await serve(host, first, { after: (app) => app.use(second.middleware()) })).http.get('/a').expect(302);
    });

    it('comes before any route of another method is tried', async () => {
      let tried = 0;
      const router = new host.Router({ types: { counted: { pattern: /\d+/, parse: () => ++tried } } });
      router.put('/a/{id:counted}', () => 'ours');
      await (await serve(host, router, { after: (app) => app.use(answering('host')) })).http.get('/a/1').expect('host');
      assert.equal(tried, 0);
      await (await serve(host, router)).http.get('/a/1').expect(405);
      assert.equal(tried, 1);
    });

    it('is followed by one Allow header for all routers', async () => {
      const [first, second] = [new host.Router(), new host.Router()];
      first.put('/a', () => '');
      second.get('/a', () => '');
      const { http } = await serve(host, first, { after: (app) => app.use(second.middleware()) });
      await http.delete('/a').expect(405).expect('Allow', 'GET, HEAD, PUT, OPTIONS');
      await http.options('/a').expect(204).expect('Allow', 'GET, HEAD, PUT, OPTIONS');
    });
  },
  frameworkHosts,
);

onEveryHost(
  'a router in an Express sub-app that hangs on an express.Router()',
  (host) => {
    function topAppOf(router) {
      router.get('/a', () => 'ours');
      const sub = host.framework().use(router.middleware());
      const app = host.framework().set('env', 'test');
      app.use((_req, res, next) => (res.set('Content-Security-Policy', "script-src 'self'"), next()));
      app.use(host.framework.Router().use('/sub', sub));
      app.post('/sub/a', (_req, res) => res.send('late'));
      app.patch('/sub/a', (_req, res) => res.status(404).send('gone'));
      return app;
    }

    for (const [title, listenerOf] of [
      ['that is the listener of its server', (app) => app],
      ['that a function calls', (app) => (req, res) => app(req, res)],
    ] as const) {
      it(`answers after the later routes of a top app ${title}`, async () => {
        const { http, url } = await listen(listenerOf(topAppOf(new host.Router())));
        await http.post('/sub/a').expect('late');
        await http.patch('/sub/a').expect(404, 'gone');
        const { statusText, headers } = await fetch(`${url}/sub/a`, { method: 'PUT', body: 'unread' });
        assert.deepEqual(
          [
            statusText,
            ...['allow', 'content-security-policy', 'x-content-type-options'].map((name) => headers.get(name)),
          ],
          ['Method Not Allowed', 'GET, HEAD, OPTIONS', "script-src 'self'", null],
        );
        await http.get('/sub/b').expect(404, /Cannot GET/);
      });
    }

    it('lets its processors change or keep the 404, and sends their failure as a 500', async () => {
      const router = new host.Router().process((response, { path }) => {
        if (path === '/fail') throw new Error('processor');
        return path === '/moved' ? redirect('/') : response.header('X-Seen', 'yes');
      });
      const { http } = await listen(topAppOf(router));
      await http.get('/sub/moved').expect(302);
      await http
        .get('/sub/b')
        .expect(404, /Cannot GET/)
        .expect('X-Seen', 'yes');
      await http.get('/sub/fail').expect(500);
    });

    it('answers after a route that the app gains while it runs', async () => {
      const router = new host.Router().onError((error) => `ours ${(error as HttpError).status}`);
      router.get('/a', () => 'ours');
      const { http, app } = await serve(host, router);
      await http.post('/a').expect('ours 405');
      app.post('/a', (_req, res) => res.send('late'));
      await http.post('/a').expect('late');
      await http.put('/a').expect('ours 405');
    });
  },
  [
    ...expressHosts,
    { ...expressHosts[0]!, name: 'Express 4.18', framework: express418 },
    { ...expressHosts[0]!, name: 'Express 5.0', framework: express50 },
  ],
);
