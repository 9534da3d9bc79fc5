import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { afterTest, onEveryHost, serve } from '../support/hosts.js';
import { ROOT } from '../support/project.js';

/** Sends a request target exactly as it is written, which supertest would normalise. */
const raw = (port: number, path: string) =>
  new Promise<{ status?: number; location?: string }>((resolve) => {
    get({ host: '127.0.0.1', port, path }, (res) =>
      resolve({ status: res.resume().statusCode, location: res.headers.location }),
    );
  });

onEveryHost('routing', (host) => {
  it("serves each of GitHub's 1,234 routes at the URI that it generates for it", async function () {
    this.timeout(120_000);
    const router = new host.Router();
    const routes = readFileSync(join(ROOT, 'bench/data/github-routes.txt'), 'utf8')
      .trim()
      .split('\n')
      .map((line) => {
        const [method, pattern] = line.split(' ') as [string, string];
        return { method, pattern, route: router.on(method, pattern, ({ params }) => ({ line, params })) };
      });
    const { url } = await serve(host, router);
    assert.equal(routes.length, 1234);
    for (const { method, pattern, route } of routes) {
      const params = Object.fromEntries([...pattern.matchAll(/\{(.+?)\}/g)].map(([, name]) => [name, `${name} é/1`]));
      const response = await fetch(url + router.uri(route, params), { method });
      assert.deepEqual(await response.json(), { line: `${method} ${pattern}`, params });
    }
  });

  it('serves HEAD by GET, with the headers and without the body', async () => {
    const router = new host.Router();
    router.get('/a', () => ({ é: 1 }));
    const { http } = await serve(host, router);
    const response = await http.head('/a').expect(200).expect('Content-Length', '8').expect('Content-Type', /json/);
    assert.equal(response.text, undefined);
  });

  it('answers another verb with 405 and OPTIONS with 204, both with Allow', async () => {
    const router = new host.Router();
    router.delete('/a/{id}', () => '');
    router.get('/a/{id:int}', () => '');
    router.put('/a/{id}', { when: 'cli' }, () => '');
    const { http } = await serve(host, router);
    await http.post('/a/1').expect(405).expect('Allow', 'GET, HEAD, DELETE, OPTIONS');
    await http.get('/a/x').expect(405).expect('Allow', 'DELETE, OPTIONS');
    await http.options('/a/1').expect(204, '').expect('Allow', 'GET, HEAD, DELETE, OPTIONS');
    await http.post('/b').expect(404);
  });

  it('answers a broken escape in one of its routes with 400, and normalises nothing', async () => {
    const router = new host.Router();
    router.get('/admin', () => 'secret');
    router.get('/a/{id}', () => '');
    const { port, errors } = await serve(host, router);
    assert.equal((await raw(port, '/a/%E0%A4%A')).status, 400);
    for (const path of ['/%61dmin', '//admin', '/x/../admin', '/./admin', '/admin%2F'])
      assert.equal((await raw(port, path)).status, 404, path);
    assert.equal((await raw(port, 'http://example.com/admin?x')).status, 200);
    assert.deepEqual(errors, []);
  });

  it('picks by host and by kind of request, and keeps command-line routes from HTTP', async () => {
    const router = new host.Router();
    router.get('/', { host: '{tenant}.example.com' }, (request) => request.params.tenant);
    router.get('/', { when: 'ajax' }, () => 'ajax');
    router.get('/', { when: 'sync' }, () => 'sync');
    router.get('/job', { when: 'cli' }, () => 'job');
    const { http } = await serve(host, router);
    await http.get('/').set('Host', 'acme.example.com:8080').expect('acme');
    await http.get('/').set('X-Requested-With', 'XMLHttpRequest').expect('ajax');
    await http.get('/').expect('sync');
    await http.get('/job').set('X-Requested-With', 'cli').expect(404);
  });

  it('redirects to the declared trailing slash if told to, and never off the site', async () => {
    const router = new host.Router({ trailingSlash: 'redirect' });
    router.any('/bare', () => 'bare');
    router.get('/folder/', () => 'folder');
    router.get('/{*rest}', () => 'rest');
    const { http, port } = await serve(host, router);
    await http.get('/bare/?q=1').expect(301).expect('Location', '/bare?q=1');
    await http.post('/bare/').expect(308).expect('Location', '/bare');
    await http.get('/folder').expect(301).expect('Location', '/folder/');
    await http.get('/folder/').expect(200);
    for (const path of ['//other.test/', '/\\other.test/']) assert.equal((await raw(port, path)).location, undefined);
  });

  it('maps verbs to the methods of a class or an object', async () => {
    class Item {
      count = 0;
      get(request) {
        return `${request.params.id} ${++this.count}`;
      }
      static put() {
        return 'put';
      }
    }
    const router = new host.Router();
    router.map('/cart/{id}', Item);
    router.map('/object', { post: () => 'posted' });
    const { http } = await serve(host, router);
    await http.get('/cart/7').expect('7 1');
    await http.get('/cart/7').expect('7 1');
    await http.head('/cart/7').expect(200);
    await http.put('/cart/7').expect('put');
    await http.delete('/cart/7').expect(405).expect('Allow', 'GET, HEAD, PUT, OPTIONS');
    await http.post('/object').expect('posted');
  });

  it('redirects to a path, a URL, a route or a name, which take over the parameters and the query', async () => {
    const router = new host.Router();
    const show = router.get('/aircraft/{id:int}', { name: 'show' }, () => '');
    router.redirect('/planes/{id}/{slug}', show);
    router.redirect('/named/{id}', 'show', 302);
    router.redirect('/old/{*path}', '/{*path}');
    router.redirect('/out/{id}', 'https://example.com:8443/x/{id}?from=old#top', 308);
    const { http, port } = await serve(host, router);
    await http.get('/planes/7/pc-24?tab=1').expect(301).expect('Location', '/aircraft/7?tab=1');
    await http.get('/planes/x/pc-24').expect(404);
    await http.get('/named/7').expect(302).expect('Location', '/aircraft/7');
    await http
      .post('/out/a%20b?q=1')
      .set('Origin', 'https://other.test')
      .expect(308)
      .expect('Location', 'https://example.com:8443/x/a%20b?from=old&q=1#top');
    assert.equal((await raw(port, '/old//other.test')).location, '/%2Fother.test');
  });

  it('takes routes and middleware after the first request', async () => {
    const router = new host.Router();
    router.get('/a', () => 'a');
    const { http } = await serve(host, router);
    await http.get('/a').expect('a');
    router.get('/b', () => 'b');
    router.use(async (_request, next) => (await next()).header('X-Late', 'yes'));
    await http.get('/a').expect('X-Late', 'yes');
    await http.get('/b').expect('b');
  });

  it('names the nearest routes in a 404, but only in development', async () => {
    const router = new host.Router();
    router.get('/users/{id}', () => '');
    router.get('/something/else/entirely', () => '');
    const { http } = await serve(host, router);
    assert.doesNotMatch((await http.get('/usres/1').expect(404)).text, /users/);
    const environment = process.env;
    afterTest(() => (process.env = environment));
    process.env = { ...environment, NODE_ENV: 'development' };
    assert.equal(
      (await http.get('/usres/1').expect(404)).body.detail,
      'No route matches GET /usres/1. The nearest: GET /users/{id}.',
    );
  });

  it("keeps a mounted router's redirect inside its mount", async () => {
    const inner = new host.Router();
    inner.redirect('/old', '/new');
    const { http } = await serve(host, new host.Router().mount('/{version}', inner));
    await http.get('/v1/old').expect('Location', '/v1/new');
  });
});
