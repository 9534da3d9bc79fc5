import assert from 'node:assert/strict';
import { fileURLToPath } from 'node:url';
import { back, download, html, notFound } from 'bothways';
import { memorySessions } from 'bothways/stores';
import mount from 'koa-mount';
import { frameworkHosts, listen, onEveryHost, serve } from '../support/hosts.js';

const ELSEWHERE = [
  'https://other.test/a',
  '//other.test',
  '/\\other.test',
  '\\\\other.test',
  '/\t/other.test',
  '/.//other.test',
  'http://app.test//other.test',
  'http://app.test/\\other.test',
  'http://app.test@other.test/',
  'http://app.test.other.test/',
  'http://app.test:81/',
  'https:other.test',
  'javascript:alert(1)',
  'blob:http://app.test/a',
  'http://[',
];

function routerOn(host, options = {}) {
  const router = new host.Router({ session: { store: memorySessions() }, ...options });
  const page = async (request) => ((await request.session()).set('seen', true), html`page`);
  router.any('/back', ({ query }) => back(query.fallback));
  router.post('/api', { stateless: true }, () => back('/fallback'));
  router.get('/missing', async (request) => (await request.session(), notFound()));
  router.get('/report', async (request) => (await request.session(), download(fileURLToPath(import.meta.url))));
  router.get('/page/{name}', page);
  return router;
}

onEveryHost('back()', (host) => {
  it('goes to a Referer on this site, with its query', async () => {
    const { http, url } = await serve(host, routerOn(host));
    await http
      .post('/back?fallback=/b')
      .set('Referer', `${url}/a?x=%C3%A9`)
      .expect(302)
      .expect('Location', '/a?x=%C3%A9');
  });

  it('is a 303 after PUT, PATCH and DELETE', async () => {
    const { http } = await serve(host, routerOn(host));
    for (const method of ['put', 'patch', 'delete']) await http[method]('/back').expect(303);
  });

  it('takes a Referer of the baseUrl', async () => {
    const { http } = await serve(host, routerOn(host, { baseUrl: 'https://app.test/shop' }));
    await http.post('/back').set('Referer', 'https://app.test/shop/cart').expect('Location', '/shop/cart');
    await http.post('/back').expect('Location', '/shop/');
  });

  it('goes to the last page of the session without a Referer, but not to a fetch, a download or an error', async () => {
    const agent = (await serve(host, routerOn(host))).agent();
    await agent.get('/page/one');
    await agent.get('/page/two?tab=crew');
    await agent.get('/page/poll').set('Sec-Fetch-Dest', 'empty');
    await agent.get('/report').expect(200);
    await agent.get('/missing').expect(404);
    await agent.post('/back?fallback=/b').expect('Location', '/page/two?tab=crew');
    await agent.post('/back').set('Referer', 'https://other.test/').expect('Location', '/page/two?tab=crew');
    await agent.post('/api').expect('Location', '/fallback');
  });

  it('goes to the fallback, else to the root, and starts no session for it', async () => {
    const { http } = await serve(host, routerOn(host));
    await http.post('/back?fallback=/b').expect('Location', '/b');
    const { headers } = await http.post('/back').expect('Location', '/');
    assert.equal(headers['set-cookie'], undefined);
  });

  it('never leaves the site, by the Referer or by the fallback', async () => {
    const { http } = await serve(host, routerOn(host));
    for (const target of ELSEWHERE) {
      const byReferer = await http.post('/back').set({ Host: 'app.test', Referer: target });
      const byFallback = await http.post('/back').set('Host', 'app.test').query({ fallback: target });
      assert.deepEqual([target, byReferer.headers.location, byFallback.headers.location], [target, '/', '/']);
    }
  });
});

onEveryHost(
  'back() under a mount path',
  (host) => {
    it('stays below it', async () => {
      const middleware = routerOn(host).middleware();
      const app =
        host.kind === 'koa'
          ? new host.framework().use(mount('/shop', middleware)).callback()
          : host.framework().use('/shop', middleware);
      const agent = (await listen(app)).agent();
      await agent.post('/shop/back').expect('Location', '/shop/');
      await agent.get('/shop/page/one');
      await agent.post('/shop/back').expect('Location', '/shop/page/one');
    });
  },
  frameworkHosts,
);
