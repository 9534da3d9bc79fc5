import assert from 'node:assert/strict';
import { ok, Router } from 'bothways';
import { fromExpress } from 'bothways/express';
import { fromKoa } from 'bothways/koa';
import { memoryCache } from 'bothways/stores';
import compression from 'compression';
import mount from 'koa-mount';
import { expressHosts, frameworkHosts, listen, onEveryHost, serve } from '../support/hosts.js';

/** Sets a header from inside `writeHead`, as compression and express-session do. */
function atWriteHead(res, name, value) {
  const { writeHead } = res;
  res.writeHead = (...args) => writeHead.apply(res.setHeader(name, value), args);
}

/** Every place that can set a header on the way out. Each returns the options of `serve`, if it needs any. */
const setters = {
  middleware: (router, name, value) => void router.use(async (_request, next) => (await next()).header(name, value)),
  'middleware that assigns to headers': (router, name, value) =>
    void router.use(async (_request, next) => {
      const response = await next();
      response.headers[name] = value;
      return response;
    }),
  'an after hook': (router, name, value) =>
    void router.after('GET', '/page', (_request, response) => response.header(name, value)),
  'a processor': (router, name, value) => void router.process((response) => response.header(name, value)),
};
const nativeSetters = {
  'wrapped middleware': (router, name, value, host) =>
    void router.use(
      host.kind === 'koa'
        ? fromKoa((ctx, next) => next().then(() => ctx.set(name, value)))
        : fromExpress((_req, res, next) => (atWriteHead(res, name, value), next())),
    ),
  "the host's middleware, before the route": (_router, name, value, host) => ({
    before: (app) =>
      app.use(
        host.kind === 'koa'
          ? (ctx, next) => (ctx.set(name, value), next())
          : (_req, res, next) => (res.set(name, value), next()),
      ),
  }),
  "the host's middleware, after the route": (_router, name, value, host) => ({
    before: (app) =>
      app.use(
        host.kind === 'koa'
          ? (ctx, next) => next().then(() => new Promise(setImmediate).then(() => ctx.set(name, value)))
          : (_req, res, next) => {
              const { send } = res;
              res.send = (body) => send.call(res.set(name, value), body);
              next();
            },
      ),
  }),
  "the host's middleware, in writeHead": (_router, name, value, host) => ({
    before: (app) =>
      app.use(
        host.kind === 'koa'
          ? (ctx, next) => (atWriteHead(ctx.res, name, value), next())
          : (_req, res, next) => (atWriteHead(res, name, value), next()),
      ),
  }),
};

/** A page that names its caller and counts its renders. */
function greeter(RouterClass) {
  const router = new RouterClass();
  let renders = 0;
  router.get('/page', { cache: '10m' }, (request) => `${request.header('x-user')} ${++renders}`);
  return router;
}

async function visits(http, ...users: string[]) {
  const pages: string[] = [];
  for (const user of users) pages.push((await http.get('/page').set('X-User', user)).text);
  return pages;
}

onEveryHost('who shares a cached page', (host) => {
  for (const [place, set] of Object.entries({ ...setters, ...(host.kind !== 'node' && nativeSetters) })) {
    const served = async (name, value) => {
      const router = greeter(host.Router);
      return (await serve(host, router, set(router, name, value, host))).http;
    };

    it(`is nobody, if the page is made personal by ${place}`, async () => {
      const marks = [
        ['Cache-Control', 'private, max-age=60'],
        ['Cache-Control', 'No-Store'],
        ['Set-Cookie', 'a=b'],
        ['Vary', '*'],
      ];
      for (const [name, value] of marks)
        assert.deepEqual(await visits(await served(name, value), 'ann', 'bob'), ['ann 1', 'bob 2'], value);
    });

    it(`follows a Vary from ${place}`, async () => {
      const http = await served('Vary', 'X-User');
      assert.deepEqual(await visits(http, 'ann', 'bob', 'ann', 'bob'), ['ann 1', 'bob 2', 'ann 1', 'bob 2']);
    });
  }

  it('follows the header that the caller sent, even if the handler removes it', async () => {
    const router = new host.Router();
    router.get('/page', { cache: '10m' }, (request) => {
      const user = request.header('x-user') ?? 'guest';
      delete request.headers['x-user'];
      return ok(user).header('Vary', 'X-User');
    });
    const { http } = await serve(host, router);
    await visits(http, 'ann');
    await http.get('/page').expect('guest');
  });

  it('is nobody, if middleware has refused the page after it was rendered', async () => {
    const router = greeter(host.Router).use(async (request, next) => {
      const response = await next();
      return request.header('x-user') === 'ann' ? Object.assign(response, { status: 403 }) : response;
    });
    assert.deepEqual(await visits((await serve(host, router)).http, 'ann', 'bob', 'eve'), ['ann 1', 'bob 2', 'bob 2']);
  });

  it('is nobody, if an error on the way out was answered with a 200', async () => {
    const fail = (request) => assert.notEqual(request.header('x-user'), 'ann');
    const failures = [
      (router) => router.after('GET', '/page', fail),
      (router) => router.process((_response, request) => fail(request)),
    ];
    for (const addFailure of failures) {
      const router = greeter(host.Router);
      addFailure(router);
      router.onError(() => ok('Sorry'));
      assert.deepEqual(await visits((await serve(host, router)).http, 'ann', 'bob'), ['Sorry', 'bob 2']);
    }
  });

  it('is not decided by a 304, which middleware may leave unmarked', async () => {
    const router = greeter(host.Router).process((response) =>
      response.status === 200 ? response.header('Cache-Control', 'private') : response,
    );
    const { http } = await serve(host, router);
    await http.get('/page').set({ 'X-User': 'ann', 'If-None-Match': '*' }).expect(304);
    assert.deepEqual(await visits(http, 'bob'), ['bob 2']);
  });

  it('includes clients that only revalidate a page that was shared before', async () => {
    const router = new host.Router();
    let renders = 0;
    router.get('/page', { cache: '10m' }, () => (renders++, 'Same'));
    const { http } = await serve(host, router);
    const { etag } = (await http.get('/page')).headers;
    await router.clearCache();
    await http.get('/page').set('If-None-Match', etag!).expect(304);
    await http.get('/page').expect(200, 'Same');
    assert.equal(renders, 2);
  });

  it('gives middleware the same values on a hit as on a miss', async () => {
    const router = new host.Router();
    let renders = 0;
    const data = () => ({
      id: 2n ** 70n,
      at: new Date(5),
      tags: new Set(['a']),
      by: new Map([[1, NaN]]),
      no: undefined,
    });
    router.get('/page', { cache: '10m' }, () => (renders++, data()));
    router.use(async (_request, next) => (assert.deepEqual((await next()).body, data()), 'Converted'));
    assert.deepEqual(await visits((await serve(host, router)).http, 'ann', 'bob'), ['Converted', 'Converted']);
    assert.equal(renders, 1);
  });

  it('stores an instance as its JSON, without the fields that toJSON hides', async () => {
    class User {
      password = 'secret';
      toJSON = () => ({ name: 'Ann' });
    }
    const router = new host.Router();
    let renders = 0;
    router.get('/page', { cache: '10m' }, () => ({ user: new User(), renders: ++renders }));
    const page = '{"user":{"name":"Ann"},"renders":1}';
    assert.deepEqual(await visits((await serve(host, router)).http, 'ann', 'bob'), [page, page]);
  });
});

describe('who shares a page from router.dispatch', () => {
  for (const [place, set] of Object.entries(setters)) {
    it(`is decided after ${place}`, async () => {
      const bodies = async (name, value) => {
        const router = greeter(Router);
        set(router, name, value);
        const visit = async (user) => (await router.dispatch({ url: '/page', headers: { 'x-user': user } })).body;
        return [await visit('ann'), await visit('bob'), await visit('ann')];
      };
      assert.deepEqual(await bodies('Cache-Control', 'private'), ['ann 1', 'bob 2', 'ann 3']);
      assert.deepEqual(await bodies('Vary', 'X-User'), ['ann 1', 'bob 2', 'ann 1']);
    });
  }

  it('does not make the next caller wait for a render that threw', async () => {
    const router = new Router();
    let renders = 0;
    router.get('/', { cache: '10m' }, () => (renders++ === 0 ? Promise.reject(new Error('First')) : 'Second'));
    await assert.rejects(router.dispatch({ url: '/' }), /First/);
    assert.equal((await router.dispatch({ url: '/' })).body, 'Second');
  });
});

onEveryHost(
  'a cached page in a mounted router',
  (host) => {
    it('belongs to its mount path, even if a baseUrl hides that', async () => {
      const router = new host.Router({ baseUrl: '/site', cache: { store: memoryCache() } });
      let renders = 0;
      router.get('/page', { cache: '10m' }, () => `Render ${++renders}`);
      const app = host.kind === 'koa' ? new host.framework() : host.framework();
      for (const prefix of ['/staff', '/public']) {
        if (host.kind === 'koa') app.use(mount(prefix, router.middleware()));
        else app.use(prefix, router.middleware());
      }
      const { http } = await listen(host.kind === 'koa' ? app.callback() : app);
      await http.get('/staff/page').expect('Render 1');
      await http.get('/public/page').expect('Render 2');
      await http.get('/staff/page').expect('Render 1');
    });
  },
  frameworkHosts,
);

onEveryHost(
  "a cached page under Express's settings",
  (host) => {
    class Secret {
      text = 'hidden';
    }
    function replacer(this: object, key, value) {
      if (this[key] instanceof Date) return this[key].getTime();
      if (value instanceof Secret) return '***';
      if (value instanceof Set) return [...value];
      if (key === 'cents') return value / 100;
      return typeof value === 'bigint' ? `${value}n` : (value ?? null);
    }
    const bodies = [
      [{ id: 7n, at: new Date(5), tags: new Set([1n]), cents: 250, none: undefined }, 1],
      [{ cents: 250 }, 1],
      [{ id: 7n, secret: new Secret() }, 2],
    ] as const;

    it('is written by the json replacer as it is without the cache', async () => {
      for (const [body, expectedRenders] of bodies) {
        const router = new host.Router();
        let renders = 0;
        router.get('/plain', () => body);
        router.get('/page', { cache: '10m' }, () => (renders++, body));
        const { http } = await serve(host, router, { before: (app) => app.set('json replacer', replacer) });
        const { text } = await http.get('/plain').expect(200);
        assert.deepEqual([await visits(http, 'ann', 'bob'), renders], [[text, text], expectedRenders]);
      }
    });

    it('is compressed for each caller as that caller accepts', async () => {
      const before = (app) => app.use(compression({ threshold: 0 }));
      const { http } = await serve(host, greeter(host.Router), { before });
      const page = (encoding) => http.get('/page').set({ 'X-User': 'ann', 'Accept-Encoding': encoding });
      await page('gzip').expect('Content-Encoding', 'gzip').expect('ann 1');
      await page('gzip').expect('Content-Encoding', 'gzip').expect('ann 1');
      assert.equal((await page('identity').expect(/^ann/)).headers['content-encoding'], undefined);
    });
  },
  expressHosts,
);
