import assert from 'node:assert/strict';
import { Get, HttpError, html, negotiate, ok, respond } from 'bothways';
import { memoryCache, memorySessions } from 'bothways/stores';
import { onEveryHost, serve } from '../support/hosts.js';
import { signal } from '../support/routes.js';

onEveryHost('the page cache', (host) => {
  /** Serves `/page` with a handler whose answer is the number of times that it has run. */
  async function counting(cache, respondWith = (count, _request) => count, options = {}) {
    const router = new host.Router({ session: { store: memorySessions() }, ...options });
    let count = 0;
    router.any('/page', { cache }, (request) => respondWith({ count: ++count }, request));
    const served = await serve(host, router);
    const counts = async (...requests) => {
      const all: number[] = [];
      for (const request of requests) all.push((await request).body.count);
      return all;
    };
    return { ...served, router, counts, page: (query = '') => served.http.get(`/page${query}`) };
  }

  it('keeps a page for each host, path and query, and for GET only', async () => {
    const { page, counts, http } = await counting('10m');
    assert.deepEqual(
      await counts(
        page(),
        page(),
        page('?a=1'),
        page('?a=1'),
        page().set('Host', 'other.test'),
        http.post('/page'),
        page(),
      ),
      [1, 1, 2, 2, 3, 4, 1],
    );
  });

  it('keeps the headers and the type, and answers a conditional request with 304', async () => {
    const { page, http } = await counting('10m', ({ count }) => ok(html`<p>${count}`).header('X-A', 'b'));
    const { etag } = (await page().expect(200)).headers;
    await page().expect('<p>1').expect('Content-Type', /html/).expect('X-A', 'b').expect('ETag', etag!);
    await page().set('If-None-Match', etag!).expect(304, '').expect('ETag', etag!);
    await http.head('/page').expect(200).expect('ETag', etag!);
  });

  it('lets a page expire', async () => {
    const { page, counts } = await counting('20ms');
    await page();
    await new Promise((resolve) => setTimeout(resolve, 40));
    assert.deepEqual(await counts(page()), [2]);
  });

  it('keeps a copy for each value of a Vary header, and for each key', async () => {
    const { page, counts } = await counting({ ttl: '10m', key: (request) => request.header('x-plan') }, (count) =>
      negotiate({ json: count, 'application/hal+json': count }),
    );
    const hal = () => page().set('Accept', 'application/hal+json');
    const pro = () => page().set('X-Plan', 'pro');
    assert.deepEqual(await counts(page(), hal(), page(), hal(), pro(), pro()), [1, 2, 1, 2, 3, 3]);
  });

  it('neither serves nor stores for a request with credentials', async () => {
    for (const name of ['Authorization', 'X-API-Key', 'Cookie']) {
      const { page, counts } = await counting('10m');
      assert.deepEqual(
        await counts(page().set(name, 'a=1'), page(), page().set(name, 'a=1'), page()),
        [1, 2, 3, 2],
        name,
      );
    }
  });

  it('serves a public page to a request with cookies, but not with an Authorization', async () => {
    const { page, counts } = await counting({ ttl: '10m', public: true });
    assert.deepEqual(
      await counts(page().set('Cookie', 'a=1'), page().set('Cookie', 'a=2'), page().set('Authorization', 'a')),
      [1, 1, 2],
    );
  });

  const unshareable = {
    'opened the session': async (count, request) => (await request.session(), count),
    'sets a cookie': (count) => ok(count).cookie('a', 'b'),
    "sets a cookie on the host's response": (count, request) => (
      request.native.res.setHeader('Set-Cookie', 'a=b'), count
    ),
    'flashes a value': (count) => ok(count).flash('a', 'b'),
    'is private': (count) => ok(count).header('Cache-Control', 'private'),
    'varies by anything': (count) => ok(count).header('Vary', '*'),
    'is not a 200': (count) => respond(202, count),
  };
  for (const [reason, respondWith] of Object.entries(unshareable)) {
    it(`does not store a page that ${reason}`, async () => {
      const { page, counts } = await counting({ ttl: '10m', public: true }, respondWith);
      assert.deepEqual(await counts(page(), page()), [1, 2]);
    });
  }

  it('serves no page past a middleware, a before hook or a beforeRoute, and does not keep what they add', async () => {
    let renders = 0;
    const refuse = (request, guard) => {
      if (request.header('x-refused-by') === guard) throw new HttpError(403);
    };
    class Report {
      beforeRoute(request) {
        refuse(request, 'beforeRoute');
      }
      @Get('/', { cache: '10m' }) show() {
        return { renders: ++renders, seenBy: [] };
      }
    }
    const router = new host.Router().controller(Report).before('GET', '/', (request) => refuse(request, 'hook'));
    router.use(async (request, next) => {
      refuse(request, 'middleware');
      const response = await next();
      (response.body as { seenBy?: string[] }).seenBy?.push('middleware');
      return response;
    });
    const { http } = await serve(host, router);
    for (const guard of ['middleware', 'hook', 'beforeRoute']) {
      await http.get('/').expect({ renders: 1, seenBy: ['middleware'] });
      await http.get('/').set('X-Refused-By', guard).expect(403);
    }
  });

  /** Sends requests at once, and lets the handlers go on only when all have arrived. */
  async function stampede(size: number, handler) {
    const [router, all] = [new host.Router({ session: { store: memorySessions() } }), signal()];
    let arrived = 0;
    router.use((_request, next) => (++arrived === size && all.resolve(), next()));
    router.get('/', { cache: { ttl: '10m', public: true } }, (request) => all.promise.then(() => handler(request)));
    const { url } = await serve(host, router);
    return Promise.all(
      Array.from({ length: size }, (_, index) =>
        fetch(url, { headers: { cookie: `user=${index}` } }).then((response) => response.text()),
      ),
    );
  }

  it('renders once for 100 concurrent misses', async () => {
    let renders = 0;
    assert.deepEqual(new Set(await stampede(100, () => `render ${++renders}`)), new Set(['render 1']));
  });

  it('gives those who waited neither the personal page nor the failure of the first', async () => {
    assert.deepEqual(await stampede(3, async (request) => (await request.session(), request.cookies.user)), [
      '0',
      '1',
      '2',
    ]);
    let renders = 0;
    const answers = await stampede(3, () => (renders++ === 0 ? Promise.reject(new Error('first')) : 'fine'));
    assert.equal(answers.filter((answer) => answer === 'fine').length, 2);
  });

  it('clears by path, by version, or all', async () => {
    const { page, counts, router } = await counting('10m', undefined, { cache: { version: '1.0' }, baseUrl: '/app' });
    const after = async (which?) => (await router.clearCache(which), (await counts(page('?a=1')))[0]);
    await page('?a=1');
    assert.deepEqual(
      [
        await after({ path: '/other' }),
        await after({ version: '0.9' }),
        await after({ path: '/page', version: '0.9' }),
      ],
      [1, 1, 1],
    );
    assert.deepEqual(
      [
        await after({ path: '/page/' }),
        await after({ path: '/app/page' }),
        await after({ version: '1.0' }),
        await after(),
      ],
      [2, 3, 4, 5],
    );
  });

  it('keeps versions apart, and serves what an earlier one stored below its number, behind the guards', async () => {
    const store = memoryCache();
    const release = (version) => counting('10m', () => ({ count: version }), { cache: { store, version } });
    const [old, current] = [await release('1.1.0'), await release('1.2.0')];
    await old.page();
    current.router.before('GET', '/page', (request) => !request.header('x-refuse'));
    assert.deepEqual(
      await current.counts(current.page(), current.http.get('/1.1.0/page'), current.http.get('/1.2.0/page')),
      ['1.2.0', '1.1.0', '1.2.0'],
    );
    await current.http.get('/1.1.0/page').set('X-Refuse', '1').expect(403);
    await current.http.get('/1.0.0/page').expect(404);
    await current.router.clearCache({ version: '1.1.0' });
    await current.http.get('/1.1.0/page').expect(404);
  });

  it('still serves when its store fails, and reports that', async () => {
    const store = Object.assign(memoryCache(), { get: () => Promise.reject(new Error('store down')) });
    const { page, counts, errors } = await counting('10m', undefined, { cache: { store } });
    assert.deepEqual([await counts(page()), errors[0]!.message], [[1], 'store down']);
  });

  it("never renders for a versioned path, which the host's guards have not seen", async () => {
    const { http, page } = await counting('10m', undefined, { cache: { version: '1.0' } });
    await http.get('/1.0/page').expect(404);
    await page().expect({ count: 1 });
    await http.get('/1.0/page').expect({ count: 1 });
  });

  it('does not store what a beforeRoute answers in place of the page', async () => {
    class Members {
      beforeRoute(request) {
        return request.header('x-member') ? undefined : 'Please sign in';
      }
      @Get('/', { cache: '10m' }) show() {
        return 'Welcome';
      }
    }
    const { http } = await serve(host, new host.Router().controller(Members));
    await http.get('/').expect('Please sign in');
    await http.get('/').set('X-Member', '1').expect('Welcome');
    await http.get('/').expect('Please sign in');
  });

  it("follows a Vary that our middleware or the host's adds", async () => {
    const { page, counts, router } = await counting('10m');
    router.use(async (request, next) => {
      request.native.res!.setHeader('Vary', 'X-Plan');
      return (await next()).header('Vary', 'Accept-Language');
    });
    const [french, pro] = [() => page().set('Accept-Language', 'fr'), () => page().set('X-Plan', 'pro')];
    assert.deepEqual(await counts(page(), french(), pro(), page(), french(), pro()), [1, 2, 3, 1, 2, 3]);
  });

  it('refuses a key that would look the same for every caller', async () => {
    const { page, errors } = await counting({ ttl: '10m', key: () => [new Set(['ann'])] });
    await page().expect(500);
    assert.equal(errors[0]!.code, 'E_CACHE_KEY');
  });

  it('keeps what the command line gets away from the web', async () => {
    const { page, router } = await counting('10m');
    await router.dispatch({ url: '/page', cli: true });
    await page().set('Host', 'localhost').expect({ count: 2 });
  });
});
