import assert from 'node:assert/strict';
import { onEveryHost, serve } from '../support/hosts.js';

onEveryHost('the request', (host) => {
  it('shows the method, the path, the query, the headers, the cookies and the route', async () => {
    const router = new host.Router();
    router.get('/a/{id}', { name: 'a', meta: { tag: 1 } }, (request) => {
      const { method, path, segments, query, cookies, ip, isCli, route, native } = request;
      const asked = [
        request.header('X-ONE'),
        request.header('constructor'),
        request.hasQuery('empty'),
        request.hasQuery('toString'),
      ];
      return {
        method,
        path,
        segments,
        query,
        cookies,
        ip,
        isCli,
        asked,
        route: [route.name, route.meta],
        url: native.req!.url,
      };
    });
    const { http } = await serve(host, router);
    const url = '/a/x%20y?q=a+b&list=1&list=2&deep[k]=v&empty';
    await http
      .get(url)
      .set('X-One', '1')
      .set('Cookie', 'a=b%20c; broken=%')
      .expect({
        method: 'GET',
        path: '/a/x%20y',
        segments: ['a', 'x y'],
        query: { q: 'a b', list: ['1', '2'], deep: { k: 'v' }, empty: '' },
        cookies: { a: 'b c', broken: '%' },
        ip: '127.0.0.1',
        isCli: false,
        asked: ['1', null, true, false],
        route: ['a', { tag: 1 }],
        url,
      });
  });

  it('weighs the Accept header', async () => {
    const router = new host.Router();
    router.get('/', (request) => [request.accepts(), request.accepts('html', 'json'), request.accepts(['image/png'])]);
    const { http } = await serve(host, router);
    await http
      .get('/')
      .set('Accept', 'text/html;q=0.5, application/json')
      .expect([['application/json', 'text/html'], 'json', false]);
  });

  it("believes X-Forwarded headers only if the host's own setting does", async () => {
    const router = new host.Router();
    router.get('/', (request) => [request.scheme, request.host, request.ip]);
    const headers = {
      Host: 'inner:81',
      'X-Forwarded-Proto': 'https',
      'X-Forwarded-Host': 'outer:82',
      'X-Forwarded-For': '203.0.113.9',
    };
    await (await serve(host, router)).http.get('/').set(headers).expect(['http', 'inner:81', '127.0.0.1']);
    if (host.kind === 'node') return;
    await (await serve(host, router, { proxy: true })).http
      .get('/')
      .set(headers)
      .expect(['https', 'outer:82', '203.0.113.9']);
  });

  it('takes the values of the host and of a shared prefix for its links, and no others', async () => {
    const router = new host.Router();
    router.group({ host: '{tenant}.example.com', prefix: '/{locale}' }, (site) => {
      const edit = site.get('/posts/{id}/edit', () => '');
      site.get('/posts/{id}', (request) => {
        assert.throws(() => request.uri(edit, {} as never), { message: /"id" is missing/ });
        assert.throws(() => request.uri('outside'), { message: /"locale" is missing/ });
        return [
          request.uri(edit, { id: 2 }),
          request.uri(edit, { id: 2, locale: 'de', tenant: 'other' }),
          request.uri('sibling'),
        ];
      });
    });
    router.get('/outside/{locale}', { name: 'outside' }, () => '');
    router.group({ prefix: '/{locale}/shop' }, (shop) => shop.get('/', { name: 'sibling' }, () => ''));
    const { http } = await serve(host, router);
    await http
      .get('/fr/posts/1')
      .set('Host', 'acme.example.com')
      .expect(['http://acme.example.com/fr/posts/2/edit', 'http://other.example.com/de/posts/2/edit', '/fr/shop']);
  });

  it('never builds an absolute link from the Host header', async () => {
    const link = (request) => request.uri(request.route, {}, { absolute: true });
    const [withBase, without] = [new host.Router({ baseUrl: 'https://example.com' }), new host.Router()];
    for (const router of [withBase, without]) router.get('/a', link);
    await (await serve(host, withBase)).http.get('/a').set('Host', 'other.test').expect('https://example.com/a');
    const { http, errors } = await serve(host, without);
    await http.get('/a').expect(500);
    assert.equal(errors[0]!.code, 'E_NO_BASE_URL');
  });

  it('knows whether it is for a route, and for whichever values are given', async () => {
    const router = new host.Router();
    const other = router.get('/other', () => '');
    router.get('/a/{id:int}', { name: 'a' }, (request) => [
      request.isCurrent('a'),
      request.isCurrent('a', { id: 1 }),
      request.isCurrent('a', { id: { id: '1' }, tab: 'crew' }),
      request.isCurrent('a', { id: 2 }),
      request.isCurrent('a', { tab: 'log' }),
      request.isCurrent(other),
    ]);
    await (await serve(host, router)).http.get('/a/1?tab=crew').expect([true, true, true, false, false, false]);
  });
});
