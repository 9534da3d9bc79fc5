import assert from 'node:assert/strict';
import { redirect } from 'bothways';
import { luminova, STATUS_ERROR } from 'bothways/luminova';
import { onEveryHost, serve } from '../../support/hosts.js';

onEveryHost('A Luminova guard', (host) => {
  async function start(controllers = {}) {
    const router = new host.Router();
    return { l: luminova(router, { controllers }), ...(await serve(host, router)) };
  }

  for (const [prefix, options] of [
    ['/vault/(:root)', {}],
    ['/vault/(:base)', { exclude: ['public'] }],
    ['/vault/.*', {}],
    ['/vault/(:base)(?!public(?:/|$)).*', {}],
  ] as const) {
    it(`for / covers every path below ${prefix}, as an after hook does`, async () => {
      const { l, http } = await start();
      l.bind(prefix, options, (vault) => {
        vault.middleware('GET', '/', (request) => request.hasQuery('key'));
        vault.bind('/', () => l.after('GET', '/', (_request, response) => response.header('X-After', 'yes')));
        for (const path of ['/', '/keys', '/keys/(:int)']) vault.get(path, () => 'secret');
      });
      l.get('/vaulted', () => 'open');
      for (const path of ['/vault', '/vault/keys', '/vault/keys/7']) {
        await http.get(path).expect(403);
        await http.get(`${path}?key`).expect(200, 'secret').expect('X-After', 'yes');
      }
      await http.get('/vaulted').expect(200);
    });
  }

  it('for / covers only the prefix itself if that has no catch-all', async () => {
    const { l, http } = await start();
    l.bind('/blog', (blog) => {
      blog.middleware('GET', '/', () => STATUS_ERROR);
      blog.get('/(:optional)', () => 'open');
    });
    await http.get('/blog').expect(403);
    await http.get('/blog/post').expect(200);
  });

  it('refuses with any number but 0, also as a beforeRoute of any spelling', async () => {
    const verdict = (request) => Number(request.query.verdict);
    const { l, http } = await start({ Page: { BeforeRoute: verdict, show: () => 'secret' } });
    l.middleware('GET', '/guard', verdict);
    l.get('/guard', () => 'secret');
    l.get('/hook', 'Page::Show');
    for (const [number, status] of Object.entries({
      '-1': 403,
      3: 403,
      0.5: 403,
      NaN: 403,
      200: 403,
      401: 401,
      0: 200,
    })) {
      for (const path of ['/guard', '/hook']) await http.get(`${path}?verdict=${number}`).expect(status);
    }
  });

  it("lets its controller's onMiddlewareFailure answer, but never admit", async () => {
    class Authentication {
      reason = '';
      isAllowed(request) {
        this.reason = 'No key';
        return request.hasQuery('key');
      }
      onMiddlewareFailure(request) {
        return { page: this.reason, login: redirect('/login'), pass: true }[request.query.as as string];
      }
    }
    const { l, http, errors } = await start([Authentication]);
    l.middleware('GET', '/.*', 'Authentication::isallowed');
    l.get('/', () => 'secret');
    await http.get('/?as=page').expect(403, 'No key');
    await http.get('/?as=login').expect(302);
    for (const query of ['as=pass', '']) await http.get(`/?${query}`).expect(403);
    await http.get('/?key&as=page').expect(200, 'secret');
    assert.deepEqual(errors, []);
  });
});
